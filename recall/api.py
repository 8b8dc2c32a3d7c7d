"""API views that search a space and that assemble an agent's next prompt."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from memoryui.lib.api.fields import (
    BoundedListField,
    JsonObjectField,
    StrictBooleanField,
    StrictChoiceField,
    StrictIntegerField,
    TextField,
    TimestampField,
    optional_text,
    read_body,
)
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean, is_blank
from memoryui.lib.times import to_wire
from recall.context import assembly
from recall.context.omissions import Omission, Reason
from recall.search import engine, scope
from recall.search.query import MAX_LENGTH
from recall.search.scoring import SIGNALS
from recall.services import log
from sessions.api.access import SpaceAPIView, session_for, space_for
from sessions.filters import metadata_filter
from sessions.models import participant_hash
from sessions.queries.sessions import get_session
from spaces.models import ContextStrategy, SaveMode, Space
from teams.models import Role

MAX_HITS = 1000
_OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}


class SearchRequest(serializers.Serializer):
    query = TextField(max_length=MAX_LENGTH, help_text='"Quotes" ask for a phrase.')
    limit = StrictIntegerField(min_value=1, max_value=MAX_HITS, help_text="Default: 10.", **_OPTIONAL)
    mode = StrictChoiceField(engine.MODES, **_OPTIONAL)
    kinds = BoundedListField(
        child=StrictChoiceField([scope.EVENT, scope.MEMORY]), min_length=1, max_length=2, **_OPTIONAL
    )
    participant = optional_text(511, allow_blank=False)
    sessionId = optional_text(100, allow_blank=False)
    role = optional_text(40, allow_blank=False)
    eventType = optional_text(100, source="event_type", allow_blank=False)
    since = TimestampField(help_text="Included.", **_OPTIONAL)
    until = TimestampField(help_text="Not included.", **_OPTIONAL)
    metadata = JsonObjectField(
        help_text='On the session: {"plan": "pro", "priority": {"gte": 2, "lt": 5}}.', **_OPTIONAL
    )
    explain = StrictBooleanField(**_OPTIONAL)

    def validate_query(self, query: str) -> str:
        if is_blank(query):
            raise serializers.ValidationError("This field may not be blank.")
        return query

    def validate_metadata(self, wanted: dict[str, Any] | None) -> list[metadata_filter.Condition]:
        try:
            return metadata_filter.from_json(wanted or {})
        except Invalid as error:
            raise serializers.ValidationError(error.message) from None


class SearchHit(serializers.Serializer):
    kind = serializers.ChoiceField([scope.EVENT, scope.MEMORY])
    text = serializers.CharField(help_text="Of a text over 4,000 characters, the piece that matched.")
    score = serializers.FloatField(help_text="Comparable within one reply only.")
    sessionId = serializers.UUIDField(allow_null=True)
    sequenceId = serializers.IntegerField(allow_null=True)
    memoryId = serializers.UUIDField(allow_null=True)
    version = serializers.IntegerField()
    role = serializers.CharField(allow_null=True)
    occurredAt = TimestampField()
    explanation = JsonObjectField(required=False, help_text="With `explain`: each signal's value and weight.")


class SearchReply(serializers.Serializer):
    items = SearchHit(many=True)
    mode = serializers.ChoiceField(engine.MODES, help_text="The one used: keyword, when no embedder could be had.")
    notice = serializers.CharField(allow_null=True)


def _present_hit(hit: engine.Hit, explain: bool) -> dict[str, Any]:
    passage = hit.passage
    data: dict[str, Any] = {
        "kind": scope.EVENT if passage.event_id else scope.MEMORY,
        "text": hit.text,
        "score": round(hit.scored.score, 4),
        "sessionId": str(passage.session_id) if passage.session_id else None,
        "sequenceId": passage.sequence,
        "memoryId": str(passage.memory_id) if passage.memory_id else None,
        "version": passage.version,
        "role": hit.original.role,
        "occurredAt": to_wire(passage.occurred_at),
    }
    if explain:
        signals = hit.scored.signals.items()
        data["explanation"] = {
            name: {"value": round(value, 4), "weight": SIGNALS[name].weight} for name, value in signals
        }
    return data


def _filters(space: Space, body: dict[str, Any]) -> scope.Filters:
    return scope.Filters(
        kinds=tuple(body.get("kinds", (scope.EVENT, scope.MEMORY))),
        participant=body.get("participant"),
        session=get_session(space, body["sessionId"]) if "sessionId" in body else None,
        role=clean(body["role"]) if "role" in body else None,
        event_type=body.get("event_type"),
        since=body.get("since"),
        until=body.get("until"),
        metadata=body.get("metadata", []),
    )


@extend_schema(tags=["Recall"])
class Search(SpaceAPIView):
    @extend_schema(operation_id="search", request=SearchRequest, responses=SearchReply)
    def post(self, request: Request, space_id: str) -> Response:
        """Events and active memories, best first. Filters apply before the cut."""
        space = space_for(request, Role.VIEWER, space_id)
        body = {name: value for name, value in read_body(request, SearchRequest).items() if value is not None}
        text = body["query"]
        filters = _filters(space, body)
        results = engine.search(space, text, filters, limit=body.get("limit", 10), mode=body.get("mode", engine.HYBRID))

        places = [hit.passage for hit in results.hits]
        events = [log.EventVersion(each.event_id, each.version) for each in places if each.event_id]
        memories = [hit.original.memory for hit in results.hits if hit.original.memory]
        about = participant_hash(filters.participant) if filters.participant else None
        log.record(space, "search", text, events, memories, filters.session, participant_hash=about)

        items = [_present_hit(hit, body.get("explain", False)) for hit in results.hits]
        return Response({"items": items, "mode": results.mode, "notice": results.notice})


class ContextRequest(serializers.Serializer):
    strategy = StrictChoiceField(ContextStrategy.values, **_OPTIONAL)
    query = optional_text(MAX_LENGTH, help_text="Default: the user's last message.")
    limit = StrictIntegerField(min_value=1, max_value=assembly.MAX_LIMIT, help_text="In messages.", **_OPTIONAL)
    maxTokens = StrictIntegerField(
        source="max_tokens", min_value=1, max_value=10**9, help_text="For all three parts.", **_OPTIONAL
    )
    saveMode = StrictChoiceField(SaveMode.values, source="save_mode", **_OPTIONAL)
    format = StrictChoiceField(
        assembly.Format.values,
        source="message_format",
        help_text="`openai`, the default, or `native` for the stored bodies.",
        **_OPTIONAL,
    )
    messagesOnly = StrictBooleanField(source="messages_only", help_text="No memories and no summary.", **_OPTIONAL)


class ContextMemory(serializers.Serializer):
    id = serializers.UUIDField()
    content = serializers.CharField()
    version = serializers.IntegerField()
    pinned = serializers.BooleanField()


class ContextOmission(serializers.Serializer):
    sequenceId = serializers.IntegerField()
    lastSequenceId = serializers.IntegerField(help_text="The same, unless this stands for a stretch of older events.")
    reason = serializers.ChoiceField(Reason.values)
    detail = serializers.CharField(help_text="The reason as a sentence.")
    partly = serializers.BooleanField(help_text="The rest of the event is in the prompt.")


def present_omission(omission: Omission) -> dict[str, Any]:
    return {
        "sequenceId": omission.sequence,
        "lastSequenceId": omission.last_sequence,
        "reason": omission.reason.value,
        "detail": omission.reason.label,
        "partly": omission.is_partial,
    }


class ContextReply(serializers.Serializer):
    messages = serializers.ListField(child=JsonObjectField(), help_text="In the `format` that was asked for.")
    memories = ContextMemory(many=True)
    summary = serializers.CharField(allow_null=True)
    tokens = serializers.IntegerField(help_text="An estimate.")
    omitted = ContextOmission(many=True)
    notice = serializers.CharField(allow_null=True)


@extend_schema(tags=["Recall"])
class Context(SpaceAPIView):
    @extend_schema(operation_id="getContext", request=ContextRequest, responses=ContextReply)
    def post(self, request: Request, **ids: str) -> Response:
        """An agent's next prompt. What is left out comes from the space's settings."""
        session = session_for(request, Role.VIEWER, **ids)
        body = read_body(request, ContextRequest)
        context = assembly.assemble(session, **body)
        summary = context.summary
        tokens = context.tokens
        covered = {"summary_end": summary.next_sequence, "summary_cursor": summary.revision_cursor} if summary else {}
        # Only a query that was sent is logged. The default one is an event's text, which must not outlive a correction.
        query = body.get("query") or ""
        log.record(session.space, "context", query, context.events, context.memories, session, tokens=tokens, **covered)
        return Response(
            {
                "messages": context.messages,
                "memories": [
                    {"id": str(each.id), "content": each.content, "version": each.version, "pinned": each.pinned}
                    for each in context.memories
                ],
                "summary": summary.text if summary else None,
                "tokens": tokens,
                "omitted": [present_omission(each) for each in context.omitted],
                "notice": context.notice,
            }
        )
