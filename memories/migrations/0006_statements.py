"""Adds a statement's own times, and keeps contradictions apart from the states that they led to. No state changes."""

from collections import defaultdict
from typing import Any
from uuid import UUID, uuid4

from django.db import migrations, models


def note_rivalries(apps: Any, schema_editor: Any) -> None:
    """Give one rivalry to the memories that a chain of later statements links, unless a topic does so already."""
    memories = apps.get_model("memories", "Memory").objects
    revisions = apps.get_model("memories", "MemoryRevision").objects
    replacements = revisions.filter(memory=models.OuterRef("pk"), action__in=["superseded", "merged"])
    replaced = (
        memories.filter(superseded_by__isnull=False)
        .annotate(why=models.Subquery(replacements.order_by("-version").values("reason")[:1]))
        .filter(why="A later statement says otherwise.")
        .filter(models.Q(topic="") | ~models.Q(topic=models.F("superseded_by__topic")))
    )
    linked: dict[UUID, set[UUID]] = defaultdict(set)
    for earlier, later in replaced.values_list("id", "superseded_by"):
        linked[earlier].add(later)
        linked[later].add(earlier)
    while linked:
        chain = set()
        waiting = [next(iter(linked))]
        while waiting:
            chain.add(waiting[-1])
            waiting += linked.pop(waiting.pop(), ())
        topic = memories.filter(id__in=chain).aggregate(topic=models.Max("topic"))["topic"]
        memories.filter(id__in=chain).update(rivalry=topic or uuid4().hex)


class Migration(migrations.Migration):
    dependencies = [("memories", "0005_held_revisions")]

    operations = [
        migrations.AddField(model_name="memory", name="rivalry", field=models.CharField(max_length=32, null=True)),
        migrations.AddField(model_name="source", name="said_at", field=models.DateTimeField(null=True)),
        migrations.AddField(model_name="source", name="heard_at", field=models.DateTimeField(null=True)),
        migrations.RunPython(note_rivalries, migrations.RunPython.noop),
    ]
