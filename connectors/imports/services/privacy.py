"""Applies redaction and erasure to the records of imports and stores."""

from collections.abc import Callable
from datetime import datetime
from typing import Any
from uuid import UUID

from connectors.imports.models import Import
from spaces.models import Space


def scrub_records(space: Space, scrub: Callable[[Any], Any]) -> None:
    """Apply `scrub` to file names, reports and failures, which can quote what is being erased or redacted.

    Uploads that are only previewed may hold it too, and are deleted.
    """
    space.imports.filter(confirmed=False).delete()
    for rows, names in ((space.imports, ("file_name", "failure")), (space.stores, ("failure",))):
        for key, report, *texts in rows.values_list("pk", "report", *names):
            before = [report.get("problems", []), report.get("notes", []), *texts]
            if (after := scrub(before)) is not before:
                report["problems"], report["notes"], *texts = after
                fields = {name: text and text[:255] for name, text in zip(names, texts, strict=True)}
                rows.filter(pk=key).update(report=report, **fields)


def holds_upload(space_id: UUID, before: datetime) -> bool:
    """Return whether the space still has an unfinished upload from before this time."""
    return Import.objects.filter(space_id=space_id, finished_at=None, created_at__lte=before).exists()
