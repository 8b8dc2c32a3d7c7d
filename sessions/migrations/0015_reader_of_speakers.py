from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("conversations", "0014_list_plans"),
        ("spaces", "0006_gateway"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="session",
            name="sessions_to_rederive",
        ),
        migrations.AlterField(
            model_name="session",
            name="reader_version",
            field=models.PositiveSmallIntegerField(db_default=0, default=2),
        ),
        migrations.AddIndex(
            model_name="session",
            index=models.Index(
                condition=models.Q(("reader_version__lt", 2)), fields=["active_at"], name="sessions_to_rederive"
            ),
        ),
    ]
