"""The API view that lists what a reply probably came from."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from memoryui.lib.api.fields import optional_text, read_query
from sessions.api.access import SpaceAPIView, session_for
from sessions.queries.events import get_event
from teams.models import Role
from workbench.influences.candidates import EVENT, MEMORY, SUMMARY, Candidate
from workbench.influences.presenting import bounds
from workbench.influences.queries import MAX_SELECTION, influences_on

_MAX_TEXT = 4_000


class InfluenceQuery(serializers.Serializer):
    text = optional_text(MAX_SELECTION, help_text="A part of the reply. Default: all of it.")


class InfluenceSource(serializers.Serializer):
    sessionId = serializers.UUIDField()
    sequenceId = serializers.IntegerField()


class Influence(serializers.Serializer):
    kind = serializers.CharField(help_text=f"`{EVENT}`, `{MEMORY}` or `{SUMMARY}`.")
    sessionId = serializers.UUIDField(allow_null=True, help_text="For a memory, that of its first source.")
    sequenceId = serializers.IntegerField(allow_null=True, help_text="For a memory, that of its first source.")
    memoryId = serializers.UUIDField(allow_null=True)
    version = serializers.IntegerField(allow_null=True, help_text="When the reply was written. A summary has none.")
    text = serializers.CharField(
        allow_null=True,
        help_text=f"Of that version: up to {_MAX_TEXT:,} characters around the match. Null for a rewritten summary.",
    )
    logged = serializers.BooleanField(help_text="The recall log says that the agent was given it.")
    correctedSince = serializers.BooleanField(help_text="It has been changed, deleted, rejected or replaced since.")
    sources = InfluenceSource(many=True, help_text="The messages that a memory or a summary was made from.")


class InfluenceList(serializers.Serializer):
    items = Influence(many=True)
    truncated = serializers.BooleanField(help_text="The list, or the search for it, was cut.")
    notice = serializers.CharField(allow_null=True, help_text="What was cut, as a sentence.")


def _place(candidate: Candidate) -> dict[str, Any]:
    return {
        "sessionId": str(candidate.session.id) if candidate.session else None,
        "sequenceId": candidate.event.sequence if candidate.event else None,
    }


def _present(candidate: Candidate) -> dict[str, Any]:
    text = candidate.text
    if text:
        start, end = bounds(text, candidate.match.focus, _MAX_TEXT)
        text = text[start:end]
    return {
        "kind": candidate.kind,
        **_place(candidate.sources[0] if candidate.memory and candidate.sources else candidate),
        "memoryId": str(candidate.memory.id) if candidate.memory else None,
        "version": candidate.version,
        "text": text,
        "logged": candidate.is_logged,
        "correctedSince": candidate.change not in ("", "rewritten"),
        "sources": [_place(source) for source in candidate.sources],
    }


@extend_schema(tags=["Events"])
class Influences(SpaceAPIView):
    @extend_schema(operation_id="listInfluences", parameters=[InfluenceQuery], responses=InfluenceList)
    def get(self, request: Request, sequence: int, **ids: str) -> Response:
        """What a reply probably came from, likeliest first, each as it was when the reply was written."""
        session = session_for(request, Role.VIEWER, **ids)
        selection = read_query(request, InfluenceQuery).get("text") or ""
        found = influences_on(session, get_event(session, sequence), selection)
        items = [_present(each) for each in (*found.likely, *found.others)]
        return Response({"items": items, "truncated": found.notice is not None, "notice": found.notice})
