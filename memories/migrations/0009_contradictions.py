"""Stores contradictions pair by pair, in place of groups of rivals, and adds approval. No state changes."""

from typing import Any

import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models

from memories import rivalries


def pair_rivals(apps: Any, schema_editor: Any) -> None:
    """Give contradictions to the memories that share a topic or a rivalry, or that were wrongly taken for duplicates."""
    memories = apps.get_model("memories", "Memory").objects
    contradiction = apps.get_model("memories", "Contradiction")
    linked = memories.exclude(topic="", rivalry=None, resembles=None)
    for space_id, participant in linked.values_list("space", "participant").distinct():
        own = memories.filter(space=space_id, participant=participant)
        pairs = rivalries.as_contradictions(own, dict(own.values_list("id", "rivalry")))
        contradiction.objects.bulk_create([contradiction(**each) for each in pairs], batch_size=1000)
    # PostgreSQL alters no table while checks of its rows are outstanding.
    schema_editor.connection.check_constraints()


class Migration(migrations.Migration):
    dependencies = [
        ("memories", "0008_withhold_secrets"),
        ("spaces", "0003_extraction_settings"),
    ]

    operations = [
        migrations.CreateModel(
            name="Contradiction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "effect_of_one",
                    models.CharField(
                        choices=[
                            ("replaces", "Replaces"),
                            ("may_conflict", "May Conflict"),
                            ("compatible", "Compatible"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "effect_of_other",
                    models.CharField(
                        choices=[
                            ("replaces", "Replaces"),
                            ("may_conflict", "May Conflict"),
                            ("compatible", "Compatible"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "basis",
                    models.CharField(
                        choices=[
                            ("texts", "Texts"),
                            ("model", "Model"),
                            ("taken_back", "Taken Back"),
                            ("topic", "Topic"),
                        ],
                        max_length=16,
                    ),
                ),
                ("is_conflict", models.BooleanField(default=False)),
                ("settled_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.AddField(
            model_name="memory",
            name="awaits_approval",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="memory",
            name="subjects",
            field=django.contrib.postgres.fields.ArrayField(base_field=models.IntegerField(), null=True, size=None),
        ),
        migrations.AlterField(
            model_name="memory",
            name="status",
            field=models.CharField(
                choices=[
                    ("kept", "Kept"),
                    ("pending", "Pending"),
                    ("superseded", "Superseded"),
                    ("rejected", "Rejected"),
                    ("deleted", "Deleted"),
                ],
                default="kept",
                max_length=16,
            ),
        ),
        migrations.AddIndex(
            model_name="memory",
            index=models.Index(
                condition=models.Q(("awaits_approval", True)), fields=["space"], name="memories_to_approve"
            ),
        ),
        migrations.AddField(
            model_name="contradiction",
            name="loser",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="memories.memory"
            ),
        ),
        migrations.AddField(
            model_name="contradiction",
            name="one",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="contradictions",
                to="memories.memory",
            ),
        ),
        migrations.AddField(
            model_name="contradiction",
            name="other",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="+", to="memories.memory"
            ),
        ),
        migrations.AddField(
            model_name="contradiction",
            name="space",
            field=models.ForeignKey(
                db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="spaces.space"
            ),
        ),
        migrations.AddIndex(
            model_name="contradiction",
            index=models.Index(condition=models.Q(("is_conflict", True)), fields=["space"], name="conflicts_to_review"),
        ),
        migrations.AddConstraint(
            model_name="contradiction",
            constraint=models.UniqueConstraint(fields=("one", "other"), name="one_contradiction_per_pair"),
        ),
        migrations.AddConstraint(
            model_name="contradiction",
            constraint=models.CheckConstraint(
                condition=models.Q(("one", models.F("other")), _negated=True), name="contradiction_has_two_sides"
            ),
        ),
        migrations.RunPython(pair_rivals, migrations.RunPython.noop),
        migrations.RemoveField(
            model_name="memory",
            name="rivalry",
        ),
    ]
