from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("memories", "0004_review_indexes"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="memoryrevision",
            index=models.Index(
                condition=models.Q(("action__in", ("held", "deletion held"))), fields=["memory"], name="held_revisions"
            ),
        ),
    ]
