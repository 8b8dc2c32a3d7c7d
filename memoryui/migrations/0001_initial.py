from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    operations = [
        migrations.CreateModel(
            name="Installation",
            fields=[
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("key_mark", models.CharField(max_length=64)),
                ("backup_key_mark", models.CharField(max_length=64, null=True)),
                ("restore_unfinished", models.BooleanField(default=False)),
            ],
        ),
    ]
