"""Serializer fields shared by the LangGraph saver and store routes. Bytes travel as base64."""

import re
from base64 import b64decode, b64encode
from datetime import timedelta
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.serializers import ValidationError

from connectors.protocols.langgraph.blobs import SerializedValue
from connectors.protocols.langgraph.models import MAX_THREAD_ID, Stored
from connectors.protocols.langgraph.record_store import LIST, MAX_ITEMS, SNAPSHOT, Value
from memoryui.lib import exact_json
from memoryui.lib.api.fields import JsonObjectField, TextField
from memoryui.lib.text import clean
from sessions.identity import MAX_PARTICIPANT

_TYPE = re.compile(r"[\x21-\x7e]{1,100}")


def is_name(text: Any, max_bytes: int = 255) -> bool:
    """Return whether a text is short and plain enough to be indexed as it is."""
    return isinstance(text, str) and clean(text) == text and len(text.encode()) <= max_bytes


class NameField(TextField):
    """A text that is indexed as it is, such as a checkpoint's id."""

    def __init__(self, max_bytes: int = 255, **options: Any) -> None:
        self.max_bytes = max_bytes
        super().__init__(**options)

    def to_internal_value(self, data: Any) -> str:
        if not is_name(data, self.max_bytes):
            raise ValidationError(f"Expected a text of at most {self.max_bytes:,} bytes, without U+0000.")
        return data


def thread_id_field(**options: Any) -> TextField:
    return TextField(max_length=MAX_THREAD_ID, **options)


def namespace_field(**options: Any) -> NameField:
    return NameField(2000, allow_blank=True, **options)


def participant_field() -> TextField:
    return TextField(max_length=MAX_PARTICIPANT, required=False, allow_null=True, help_text="The run's user_id.")


def _parse_serialized(given: Any) -> SerializedValue:
    if not _TYPE.fullmatch(given["type"]):
        raise ValueError
    return SerializedValue(given["type"], b64decode(given.get("data", ""), validate=True))


def parse_range(given: Any) -> range:
    """Parse [start, stop], or raise ValueError."""
    if not (type(given) is list and [type(end) for end in given] == [int, int] and 0 <= given[0] < given[1] < 2**31):
        raise ValueError
    return range(*given)


def parse_value(given: Any) -> Value:
    """Parse a channel value as the client sends it, or raise ValidationError."""
    try:
        lists = {
            key: [_parse_serialized(item) if isinstance(item, dict) else parse_range(item) for item in items]
            for key, items in (given.get("lists") or {}).items()
        }
        if given["type"] in (LIST, SNAPSHOT) and lists.keys() != {""}:
            raise ValueError
        return Value(*_parse_serialized(given), lists)
    except (AttributeError, LookupError, TypeError, ValueError):
        raise ValidationError("A value is {type, data, lists}, and a list's item is {type, data} or a range.") from None


def to_base64(data: Any) -> str:
    return b64encode(data).decode()


def present_value(row: Stored) -> dict[str, Any]:
    return {"type": row.type, "data": to_base64(row.data), "lists": row.lists}


class ValuesField(JsonObjectField):
    """Channel values, by channel."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        return {channel: parse_value(each) for channel, each in super().to_internal_value(data).items()}


class MetadataField(JsonObjectField):
    """A JSON object no larger than an event."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        exact_json.dumps_within(data, what="The metadata", setting="MAX_EVENT_BYTES")
        return super().to_internal_value(data)


class CheckpointField(MetadataField):
    """A checkpoint without its channel values."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        document = super().to_internal_value(data)
        nulls = document.get("channel_values", {})
        if not (is_name(document.get("id")) and document["id"] and isinstance(document.get("channel_versions"), dict)):
            raise ValidationError("A checkpoint needs an id, and its channel_versions.")
        if not isinstance(nulls, dict) or any(each is not None for each in nulls.values()):
            raise ValidationError("Only nulls stand in channel_values. The other values go under `values`.")
        return document


@extend_schema_field({"type": "array", "items": {"type": "array", "items": {"type": "integer"}}})
class RangesField(serializers.Field):
    """Record numbers, as a list of [start, stop]. Too many are read as none."""

    def to_internal_value(self, data: Any) -> list[range]:
        try:
            ranges = [parse_range(each) for each in data]
        except (TypeError, ValueError):
            raise ValidationError("Expected a list of [start, stop].") from None
        return ranges if sum(map(len, ranges)) <= MAX_ITEMS else []


class RunSecondsField(serializers.FloatField):
    """The age of a run in seconds, which is parsed into the time at which it began."""

    def __init__(self) -> None:
        about = "How long ago the run began. Its writes are refused if their participant was erased since."
        super().__init__(default=None, allow_null=True, help_text=about)

    def to_internal_value(self, data: Any) -> Any:
        seconds = super().to_internal_value(data)
        if not 0 <= seconds <= 10**10:
            raise serializers.ValidationError("Expected a number of seconds.")
        return timezone.now() - timedelta(seconds=seconds)
