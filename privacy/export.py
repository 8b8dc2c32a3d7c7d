"""Exports a participant's data as one streamed JSON document."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.utils import timezone

from memories import queries as memory_queries
from memories.models import Summary
from memoryui.lib import exact_json
from memoryui.lib.tables import attachment
from memoryui.lib.times import to_wire
from privacy import hooks
from privacy.participant_data import ParticipantData
from privacy.queries import memories_being_erased
from sessions.api.serializers import present_event, present_revision, present_session
from sessions.models import Event, Session
from teams.access import Caller
from teams.services import audit

_CHUNK = 100


def _events(events: QuerySet[Event]) -> Iterator[dict[str, Any]]:
    ordered = events.defer("text", "clipped_json").order_by("session_id", "sequence")
    for event in ordered.iterator(_CHUNK):
        history = event.revisions.select_related("author").order_by("version") if event.version > 1 else []
        more = {"deleted": event.deleted, "revisions": [present_revision(each) for each in history]}
        yield {"sessionId": str(event.session_id), **present_event(event), **more}


def _memories(data: ParticipantData) -> Iterator[dict[str, Any]]:
    remaining = data.memories.exclude(id__in=memories_being_erased(data.space))
    memories = memory_queries.with_sources(remaining).prefetch_related("revisions").order_by("created_at")
    their_sources = set(data.sources.values_list("id", flat=True))
    for memory in memories.iterator(_CHUNK):
        yield {
            "id": str(memory.id),
            "participant": memory.participant,
            "content": memory.content,
            "metadata": memory.metadata,
            "status": memory.status,
            "createdAt": to_wire(memory.created_at),
            "sources": [
                {"sessionId": str(each.session_id), "sequenceId": each.sequence, "quote": each.quote}
                for each in memory.sources.all()
                if each.id in their_sources or not each.quote  # An agent may have cited another person's words.
            ],
            "revisions": [
                {"version": each.version, "action": each.action, "content": each.content, "reason": each.reason}
                for each in sorted(memory.revisions.all(), key=lambda each: each.version)
            ],
        }


def _document(data: ParticipantData) -> Iterator[str]:
    """Yield the JSON document in chunks."""
    sessions = Session.objects.filter(id__in=data.own).order_by("created_at")
    lists: dict[str, Iterable[Any]] = {
        "sessions": ({**present_session(s), "inTrash": bool(s.deleted_at)} for s in sessions.iterator(_CHUNK)),
        "events": _events(Event.objects.filter(session__in=data.own)),
        "eventsInOtherSessions": _events(data.said),
        "memories": _memories(data),
        "summaries": (
            {"sessionId": str(each.session_id), "text": each.text}
            for each in Summary.objects.filter(session__in=data.own).iterator(_CHUNK)
        ),
        "recalls": (
            {"at": to_wire(each.at), "kind": each.kind, "query": each.query}
            for each in data.recalls.order_by("id").iterator(_CHUNK)
        ),
        **dict(hooks.exporting(data)),
    }
    header = exact_json.dumps({"participant": data.participant, "exportedAt": to_wire(timezone.now())})
    yield header.removesuffix("}")
    for name, items in lists.items():
        yield f',\n"{name}":['
        for position, item in enumerate(items):
            yield ("," if position else "") + "\n" + exact_json.dumps(item)
        yield "]"
    yield "}\n"


def download(caller: Caller, data: ParticipantData) -> StreamingHttpResponse:
    """Return the export as a download, and record that in the audit log. No copy is kept on the server."""
    audit.record(caller, "participant.exported", space_id=data.space.id, sessions=len(data.own))
    return attachment("participant.json", "application/json", _document(data))
