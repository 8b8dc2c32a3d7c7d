import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("conversations", "0009_reader_version"),
        ("memories", "0006_statements"),
        ("spaces", "0003_extraction_settings"),
    ]

    operations = [
        migrations.CreateModel(
            name="SpaceExtraction",
            fields=[
                (
                    "space",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="spaces.space",
                    ),
                ),
                ("started_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("is_searching", models.BooleanField(default=False)),
                ("cursor_created_at", models.DateTimeField(null=True)),
                ("cursor_id", models.UUIDField(null=True)),
            ],
        ),
        migrations.AddField(
            model_name="run",
            name="met_unreadable",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AlterField(
            model_name="run",
            name="kind",
            field=models.CharField(
                choices=[
                    ("rule", "Lifecycle rule"),
                    ("manual", "Extract now"),
                    ("correction", "After a correction"),
                    ("summary", "Summary"),
                    ("agent", "Asked for by an agent"),
                    ("auto", "Automatic"),
                    ("space", "Extract all"),
                ],
                max_length=16,
            ),
        ),
        migrations.CreateModel(
            name="Unreadable",
            fields=[
                (
                    "event",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="unreadable",
                        serialize=False,
                        to="conversations.event",
                    ),
                ),
                ("model", models.TextField()),
                (
                    "session",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="conversations.session"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="QueuedSession",
            fields=[
                (
                    "session",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="conversations.session",
                    ),
                ),
                ("is_requested", models.BooleanField(default=False)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("due_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "space",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name="+", to="spaces.space"
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["space", "is_requested", "due_at"], name="queued_sessions_due")],
            },
        ),
    ]
