import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("conversations", "0010_utc_offset"),
        ("recall", "0004_passages_by_time"),
        ("spaces", "0003_extraction_settings"),
    ]

    operations = [
        migrations.AlterField(
            model_name="recall",
            name="session",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="conversations.session",
            ),
        ),
        migrations.AddIndex(
            model_name="recall",
            index=models.Index(fields=["session", "position", "id"], name="recalls_by_position"),
        ),
        migrations.AddIndex(
            model_name="recall",
            index=models.Index(fields=["space", "at"], name="recalls_by_time"),
        ),
    ]
