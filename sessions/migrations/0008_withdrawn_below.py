from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("conversations", "0007_rare_kinds")]

    operations = [
        migrations.AddField(model_name="session", name="withdrawn_below", field=models.PositiveIntegerField(null=True)),
    ]
