from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("gateway", "0001_initial"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="link",
            name="links_by_key",
        ),
        migrations.AddIndex(
            model_name="link",
            index=models.Index(fields=["key", "event"], name="links_by_key_and_age"),
        ),
    ]
