import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("conversations", "0008_withdrawn_below"),
        ("spaces", "0002_llm_failures"),
    ]

    operations = [
        migrations.CreateModel(
            name="Rederivation",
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
                ("reader_version", models.PositiveSmallIntegerField()),
                ("next_sequence", models.PositiveIntegerField()),
            ],
        ),
        migrations.AddField(
            model_name="event",
            name="has_more_than_text",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="event",
            name="own_length",
            field=models.PositiveIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="session",
            name="reader_version",
            field=models.PositiveSmallIntegerField(db_default=0, default=1),
        ),
        migrations.AddIndex(
            model_name="session",
            index=models.Index(
                condition=models.Q(("reader_version__lt", 1)), fields=["active_at"], name="sessions_to_rederive"
            ),
        ),
    ]
