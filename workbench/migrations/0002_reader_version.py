from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("workbench", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="finding",
            name="has_fix",
            field=models.BooleanField(db_default=True, default=True),
        ),
        migrations.AddField(
            model_name="inspection",
            name="counted_until",
            field=models.PositiveIntegerField(db_default=0, default=0),
        ),
        migrations.AddField(
            model_name="inspection",
            name="reader_version",
            field=models.PositiveSmallIntegerField(db_default=0, default=0),
        ),
    ]
