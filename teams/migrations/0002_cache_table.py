from django.db import migrations

# What `createcachetable` would make for the CACHES setting.
CREATE = """
CREATE TABLE IF NOT EXISTS memoryui_cache (
    cache_key varchar(255) PRIMARY KEY, value text NOT NULL, expires timestamp with time zone NOT NULL
);
CREATE INDEX IF NOT EXISTS memoryui_cache_expires ON memoryui_cache (expires);
"""


class Migration(migrations.Migration):
    dependencies = [("teams", "0001_initial")]
    operations = [migrations.RunSQL(CREATE, "DROP TABLE memoryui_cache")]
