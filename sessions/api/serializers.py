"""Serializers that check requests about sessions and events, and functions that build the replies."""

from typing import Any

from rest_framework import serializers

from memoryui.lib.api.fields import (
    BoundedListField,
    JsonObjectField,
    QuickSerializer,
    StrictIntegerField,
    TextField,
    TimestampField,
    optional_text,
)
from memoryui.lib.api.paging import PageQuery, row_count
from memoryui.lib.exact_json import Raw
from memoryui.lib.times import to_wire
from sessions import models
from sessions.services import events
from spaces.strategies import strategy_list

MAX_BATCH = 200
MAX_REASON = 1000


class SessionChange(serializers.Serializer):
    description = optional_text(1000)
    metadata = JsonObjectField(required=False, allow_null=True)
    lifecycleStrategies = strategy_list(source="strategies", required=False, help_text="[] keeps the session for good.")


class NewSession(SessionChange):
    participants = BoundedListField(
        child=TextField(max_length=255), min_length=1, max_length=1, help_text="Exactly one."
    )
    deduplicationKey = optional_text(72, source="deduplication_key", allow_blank=False)
    parentSessionId = optional_text(64, source="parent", help_text="For a sub-agent: the session that called it.")
    lifecycleStrategies = strategy_list(
        source="strategies", required=False, allow_null=True, help_text="Omitted or []: the space's default."
    )


class SessionQuery(PageQuery):
    participants = BoundedListField(
        child=TextField(max_length=255), max_length=50, required=False, help_text="Matches any."
    )
    description = TextField(max_length=1000, required=False, help_text="A substring, in any case.")
    deduplicationKey = TextField(max_length=72, required=False)


class Session(serializers.Serializer):
    id = serializers.UUIDField()
    memorySpaceId = serializers.UUIDField()
    participants = serializers.ListField(child=serializers.CharField())
    description = serializers.CharField(allow_null=True)
    metadata = JsonObjectField(allow_null=True)
    deduplicationKey = serializers.CharField(allow_null=True)
    lifecycleStrategies = strategy_list()
    version = serializers.IntegerField()
    createdAt = TimestampField()
    lastActivityAt = TimestampField()
    eventCount = serializers.IntegerField(help_text="Events that are not deleted.")
    parentSessionId = serializers.UUIDField(allow_null=True)
    forkedFromSessionId = serializers.UUIDField(allow_null=True)
    forkedAtSequenceId = serializers.IntegerField(allow_null=True)


class Fork(serializers.Serializer):
    sequenceId = StrictIntegerField(
        source="sequence", min_value=0, max_value=2**31 - 1, help_text="The last event to copy."
    )
    body = JsonObjectField(required=False, allow_null=True, help_text="Replaces that event's body in the fork.")


class RestoredSession(Session):
    droppedStrategies = strategy_list()
    notes = serializers.ListField(child=serializers.CharField(), help_text="What restoring had to change, in words.")


def present_session(session: models.Session) -> dict[str, Any]:
    """Returns a session in the shape that the `Session` serializer documents."""
    return {
        "id": str(session.id),
        "memorySpaceId": str(session.space_id),
        "participants": session.participants,
        "description": session.description,
        "metadata": session.metadata,
        "deduplicationKey": session.deduplication_key,
        "lifecycleStrategies": session.strategies,
        "version": session.version,
        "createdAt": to_wire(session.created_at),
        "lastActivityAt": to_wire(session.active_at),
        "eventCount": session.event_count,
        "parentSessionId": str(session.parent_id) if session.parent_id else None,
        "forkedFromSessionId": str(session.forked_from_id) if session.forked_from_id else None,
        "forkedAtSequenceId": session.forked_at,
    }


class Emitter(QuickSerializer):
    type = TextField(max_length=100, help_text="user, agent, or a type of your own.")
    id = optional_text(255, help_text="For a user, one of the session's participants.")

    def validate(self, attrs: dict[str, Any]) -> events.Emitter:
        return events.Emitter(**attrs)


def _event_type() -> TextField:
    return optional_text(100, allow_blank=False)


def _without_nulls(attrs: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attrs.items() if value is not None}


class NewEvent(QuickSerializer):
    type = _event_type()
    body = JsonObjectField()
    emitter = Emitter()
    occurredAt = TimestampField(source="occurred_at", required=False, allow_null=True)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return _without_nulls(attrs)


class NewEvents(serializers.Serializer):
    events = BoundedListField(child=NewEvent(), min_length=1, max_length=MAX_BATCH)


class Reason(serializers.Serializer):
    reason = optional_text(MAX_REASON, help_text="Kept in the event's history.")


class EventChange(Reason):
    type = _event_type()
    body = JsonObjectField(required=False, allow_null=True, help_text="Replaces the whole body.")
    emitter = Emitter(required=False, allow_null=True)
    occurredAt = TimestampField(source="occurred_at", required=False, allow_null=True)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if not _without_nulls(attrs).keys() & {"type", "body", "emitter", "occurred_at"}:
            raise serializers.ValidationError("Give at least one of body, emitter, type and occurredAt.")
        return _without_nulls(attrs)


class EditToken(serializers.Serializer):
    createdAt = TimestampField(
        source="if_written_at", required=False, allow_null=True, help_text="The event's, as last read. Stale: 422."
    )


class BatchChange(EventChange, EditToken):
    sequenceId = StrictIntegerField(source="sequence", min_value=0, max_value=2**31 - 1)
    version = StrictIntegerField(
        source="if_version", required=False, allow_null=True, help_text="As If-Match. Stale: 409."
    )


class EventChanges(Reason):
    events = BoundedListField(child=BatchChange(), min_length=1, max_length=MAX_BATCH)

    def validate_events(self, items: list[dict[str, Any]]) -> list[dict[str, Any]]:
        seen = set()
        for index, item in enumerate(items):
            if item["sequence"] in seen:
                repeated: Any = {index: {"sequenceId": ["An event can be edited only once in a batch."]}}
                raise serializers.ValidationError(repeated)
            seen.add(item["sequence"])
        return items


class EventQuery(PageQuery):
    eventType = TextField(max_length=100, required=False)
    lastN = row_count(required=False, help_text="The newest N, oldest first. Overrides limit.")
    asOf = TimestampField(required=False, help_text="The events as they were stored at this moment.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "lastN" in attrs and "offset" in attrs:
            raise serializers.ValidationError({"lastN": "lastN cannot be combined with offset."})
        return attrs


class Event(serializers.Serializer):
    id = serializers.UUIDField()
    sequenceId = serializers.IntegerField()
    version = serializers.IntegerField()
    eventType = serializers.CharField()
    emitterType = serializers.CharField()
    emitterId = serializers.CharField(allow_null=True)
    body = JsonObjectField()
    createdAt = TimestampField(help_text="When this version was written. Every edit renews it.")
    occurredAt = TimestampField(help_text="The event's own time.")
    aside = serializers.ChoiceField(models.Aside.values, required=False, help_text="Why its agent no longer holds it.")


class Events(serializers.Serializer):
    items = Event(many=True)


class Revision(Event):
    action = serializers.ChoiceField(["created", "edited", "deleted", "restored"])
    reason = serializers.CharField(allow_null=True)
    restoredVersion = serializers.IntegerField(allow_null=True)
    author = serializers.CharField()
    authorId = serializers.UUIDField(allow_null=True)
    route = serializers.CharField()


def _present_content(event: models.Event, content: models.EventContent) -> dict[str, Any]:
    return {
        "id": str(event.id),
        "sequenceId": event.sequence,
        "version": content.version,
        "eventType": content.type,
        "emitterType": content.emitter_type,
        "emitterId": content.emitter_id,
        "body": Raw(content.body_json),
        "createdAt": to_wire(content.written_at),
        "occurredAt": to_wire(content.occurred_at),
    }


def present_event(event: models.Event) -> dict[str, Any]:
    """Returns an event in the shape that the `Event` serializer documents."""
    data = _present_content(event, event)
    if event.aside:
        data["aside"] = event.aside
    return data


def present_revision(revision: models.Revision) -> dict[str, Any]:
    """Returns a revision in the shape that the `Revision` serializer documents."""
    return {
        **_present_content(revision.event, revision),
        "action": revision.action,
        "reason": revision.reason,
        "restoredVersion": revision.restored_version,
        "author": revision.author_name,
        "authorId": str(revision.author_id) if revision.author_id else None,
        "route": revision.route,
    }
