"""Reads the findings of the session check, with their counts and previews."""

from typing import Any

from django.db.models import Count, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from memoryui.lib import exact_json
from memoryui.lib.errors import NotFound
from memoryui.lib.text import one_line
from sessions.messages import parser, rewriter
from sessions.messages.parts import ToolCall
from sessions.models import Event
from spaces.models import Space
from workbench import checks
from workbench.models import Finding, Kind


def findings_of(space: Space, *, ignored: bool = False) -> QuerySet[Finding]:
    """Return the open findings of a space, or the ignored ones, newest first. Sessions in the trash are left out."""
    shown = Finding.objects.filter(space=space, ignored=ignored, shown_from__lte=timezone.now())
    return shown.filter(session__deleted_at=None).order_by("-id")


def counts_by_kind(findings: QuerySet[Finding]) -> list[tuple[Kind, int]]:
    counts = dict(findings.order_by().values_list("kind").annotate(Count("id")))
    return [(kind, counts[kind]) for kind in Kind if kind in counts]


def get_finding(space: Space, finding_id: int) -> Finding:
    finding = (
        Finding.objects.filter(space=space, id=finding_id, session__deleted_at=None).select_related("session").first()
    )
    if finding is None:
        raise NotFound("This finding is gone. It may have been fixed already.")
    finding.session.space = space
    return finding


def previews(findings: list[Finding]) -> dict[Any, str]:
    """Return the start of each finding's event, by event id, with secrets and card numbers masked."""
    events = Event.objects.filter(id__in=[each.event_id for each in findings])
    events = events.only("type", "emitter_type", "emitter_id")
    found = {}
    for event in events.annotate(short=Coalesce("clipped_json", "body_json")):
        message = parser.read(event, exact_json.loads(event.short))
        calls = [f"calls {part.name}" for part in message.parts if isinstance(part, ToolCall)]
        text = message.text[:2000] or ", ".join(calls)
        spans = [span for find in checks.FINDERS.values() for span in find(text)]
        preview = one_line(rewriter.blanked(text, spans, "•••"), 140)
        found[event.id] = f"{message.role.capitalize()}: {preview}".rstrip(": ")
    return found
