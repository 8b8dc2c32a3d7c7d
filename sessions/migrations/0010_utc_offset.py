from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("conversations", "0009_reader_version"),
    ]

    operations = [
        migrations.AddField(
            model_name="event",
            name="utc_offset",
            field=models.SmallIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="revision",
            name="utc_offset",
            field=models.SmallIntegerField(null=True),
        ),
    ]
