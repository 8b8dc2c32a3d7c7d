"""Serializers for mem0's requests. Unknown keys are ignored, because the clients add several of their own."""

from datetime import UTC, date, datetime
from typing import Any

from rest_framework import serializers

from connectors.protocols.base import parse_timestamp
from memoryui.lib.api.fields import (
    AnyJsonField,
    BoundedListField,
    JsonObjectField,
    StrictBooleanField,
    StrictChoiceField,
    StrictFloatField,
    StrictIntegerField,
    TextField,
    optional_text,
)
from memoryui.lib.errors import Invalid
from memoryui.lib.fields import escape
from memoryui.lib.text import is_blank
from sessions.api.serializers import MAX_REASON

MAX_BATCH = 1_000
MAX_ID_BYTES = 500
_OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}


class TimeField(serializers.Field):
    """A time, as ISO 8601 or as seconds since 1970."""

    def to_internal_value(self, data: Any) -> datetime:
        try:
            return parse_timestamp(data)
        except Invalid as error:
            raise serializers.ValidationError(error.message) from None


class DayField(TimeField):
    def to_internal_value(self, data: Any) -> date:  # type: ignore[override]
        return super().to_internal_value(data).astimezone(UTC).date()


class IdField(TextField):
    """A user, agent, app or run id. An integer is read as text."""

    def to_internal_value(self, data: Any) -> str:
        text = super().to_internal_value(str(data) if type(data) is int else data)
        if len(escape(text).encode()) > MAX_ID_BYTES:
            raise serializers.ValidationError(f"An id has at most {MAX_ID_BYTES} bytes.")
        return text


class Ids(serializers.Serializer):
    user_id = IdField(allow_blank=True, **_OPTIONAL)
    agent_id = IdField(allow_blank=True, **_OPTIONAL)
    app_id = IdField(allow_blank=True, **_OPTIONAL)
    run_id = IdField(allow_blank=True, **_OPTIONAL)


class Scoped(Ids):
    filters = JsonObjectField(**_OPTIONAL)
    metadata = JsonObjectField(**_OPTIONAL)


class Add(Scoped):
    messages = BoundedListField(child=JsonObjectField(), min_length=1, max_length=MAX_BATCH)
    infer = StrictBooleanField(**_OPTIONAL)
    immutable = StrictBooleanField(**_OPTIONAL)
    expiration_date = DayField(**_OPTIONAL)
    timestamp = TimeField(**_OPTIONAL)
    custom_instructions = optional_text(10_000)
    includes = optional_text(2_000)
    excludes = optional_text(2_000)

    def validate_messages(self, messages: list[dict[str, Any]]) -> list[dict[str, Any]]:
        if not all(isinstance(each.get("role"), str) for each in messages):
            raise serializers.ValidationError("Each message needs a role.")
        return messages


class Reading(Scoped):
    """The fields that a search and a list share."""

    categories = AnyJsonField(**_OPTIONAL)
    show_expired = StrictBooleanField(**_OPTIONAL)

    def get_fields(self) -> dict[str, Any]:
        """Add the field named `fields`, which as an attribute would hide the serializer's own."""
        return super().get_fields() | {"fields": BoundedListField(child=TextField(), max_length=100, **_OPTIONAL)}


class Search(Reading):
    query = TextField()
    top_k = StrictIntegerField(min_value=1, max_value=1000, **_OPTIONAL)
    limit = StrictIntegerField(min_value=1, max_value=1000, **_OPTIONAL)
    threshold = StrictFloatField(min_value=0, max_value=1, **_OPTIONAL)

    def validate_query(self, query: str) -> str:
        if is_blank(query):
            raise serializers.ValidationError("This field may not be blank.")
        return query


class Listing(Reading):
    page = StrictIntegerField(min_value=1, **_OPTIONAL)
    page_size = StrictIntegerField(min_value=1, **_OPTIONAL)
    start_date = AnyJsonField(**_OPTIONAL)
    end_date = AnyJsonField(**_OPTIONAL)
    keywords = AnyJsonField(**_OPTIONAL)


class Change(serializers.Serializer):
    text = TextField(source="content", required=False)
    metadata = JsonObjectField(**_OPTIONAL)
    timestamp = TimeField(source="created_at", required=False)
    expiration_date = DayField(source="expires_on", **_OPTIONAL)


class Named(serializers.Serializer):
    """Names one memory."""

    memory_id = TextField()


class NamedChange(Change, Named):
    pass


class Changes(serializers.Serializer):
    """The body of a batch update."""

    memories = BoundedListField(child=NamedChange(), min_length=1, max_length=MAX_BATCH)


class Names(serializers.Serializer):
    """The body of a batch delete."""

    memories = BoundedListField(child=Named(), min_length=1, max_length=MAX_BATCH)


class Feedback(Named):
    feedback = StrictChoiceField(["POSITIVE", "NEGATIVE", "VERY_NEGATIVE"], default=None, allow_null=True)
    feedback_reason = TextField(max_length=MAX_REASON, default=None, allow_null=True, allow_blank=True)


class ProjectChange(serializers.Serializer):
    custom_instructions = optional_text(10_000)
