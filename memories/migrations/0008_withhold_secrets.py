"""Withholds the secrets that were extracted before there was a gate, as `services.withholding` does for an archive."""

from typing import Any

from django.db import migrations
from django.utils import timezone

from memories.gate import stored


def withhold_secrets(apps: Any, schema_editor: Any) -> None:
    memories = apps.get_model("memories", "Memory").objects
    revisions = apps.get_model("memories", "MemoryRevision").objects
    sources = apps.get_model("memories", "Source").objects
    events = apps.get_model("conversations", "Event").objects
    passages = apps.get_model("recall", "Passage").objects
    for memory in stored.unvouched(memories.all(), revisions, sources, events).iterator(500):
        if not stored.holds_secret(memory):
            stored.narrow_quotes(memory)
            continue
        now = timezone.now()
        version = memory.version + 1
        memories.filter(pk=memory.pk).update(
            status="rejected", awaits_review=True, superseded_by=None, resembles=None, version=version, updated_at=now
        )
        revisions.create(
            memory=memory,
            version=version,
            action="withheld",
            content=memory.content,
            fingerprint=memory.fingerprint,
            metadata=memory.metadata,
            written_at=now,
            route="worker",
            reason=stored.REASON,
        )
        passages.filter(memory=memory.pk).delete()


class Migration(migrations.Migration):
    dependencies = [("memories", "0007_extraction_queue"), ("recall", "0004_passages_by_time")]

    operations = [migrations.RunPython(withhold_secrets, migrations.RunPython.noop)]
