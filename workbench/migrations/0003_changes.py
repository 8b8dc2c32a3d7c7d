import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("memories", "0009_contradictions"),
        ("workbench", "0002_reader_version"),
    ]

    operations = [
        migrations.AddField(
            model_name="replacement",
            name="kind",
            field=models.CharField(
                choices=[("replace", "Replace"), ("echoes", "Echoes")],
                db_default="replace",
                default="replace",
                max_length=16,
            ),
        ),
        migrations.AddField(
            model_name="replacement",
            name="memory_count",
            field=models.PositiveIntegerField(db_default=0, default=0),
        ),
        migrations.CreateModel(
            name="ReplacedMemory",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("version", models.PositiveIntegerField()),
                ("earlier_version", models.PositiveIntegerField()),
                ("was_corrected", models.BooleanField()),
                ("was_stale", models.BooleanField()),
                (
                    "memory",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="memories.memory"
                    ),
                ),
                (
                    "replacement",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="memory_items",
                        to="workbench.replacement",
                    ),
                ),
            ],
        ),
    ]
