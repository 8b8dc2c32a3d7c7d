from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("spaces", "0002_llm_failures"),
    ]

    operations = [
        migrations.AddField(
            model_name="space",
            name="approve_memories",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="space",
            name="auto_extract",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="space",
            name="embedder_dimensions",
            field=models.PositiveIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="space",
            name="embedder_document_prefix",
            field=models.TextField(default=""),
        ),
        migrations.AddField(
            model_name="space",
            name="embedder_query_prefix",
            field=models.TextField(default=""),
        ),
        migrations.AddField(
            model_name="space",
            name="llm_exchange",
            field=models.CharField(
                choices=[
                    ("json", "JSON: many messages in one call, for hosted and larger models"),
                    ("simple", "Simple: one message a call and plain lines, for small local models"),
                ],
                default="json",
                max_length=16,
            ),
        ),
    ]
