"""What the saver and the store send and get. Bytes travel as base64."""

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


def is_name(text: Any, most: int = 255) -> bool:
    """Whether it can stand in an index as it is."""
    return isinstance(text, str) and clean(text) == text and len(text.encode()) <= most


class Name(TextField):
    def __init__(self, most: int = 255, **options: Any) -> None:
        self.most = most
        super().__init__(**options)

    def to_internal_value(self, data: Any) -> str:
        if not is_name(data, self.most):
            raise ValidationError(f"Expected a text of at most {self.most:,} bytes, without U+0000.")
        return data


def thread_id(**options: Any) -> TextField:
    return TextField(max_length=MAX_THREAD_ID, **options)


def namespace(**options: Any) -> Name:
    return Name(2000, allow_blank=True, **options)


def participant() -> TextField:
    return TextField(max_length=MAX_PARTICIPANT, required=False, allow_null=True, help_text="The run's user_id.")


def _piece(given: Any) -> SerializedValue:
    if not _TYPE.fullmatch(given["type"]):
        raise ValueError
    return SerializedValue(given["type"], b64decode(given.get("data", ""), validate=True))


def a_range(given: Any) -> range:
    if not (type(given) is list and [type(end) for end in given] == [int, int] and 0 <= given[0] < given[1] < 2**31):
        raise ValueError
    return range(*given)


def value_from(given: Any) -> Value:
    try:
        lists = {
            key: [_piece(item) if isinstance(item, dict) else a_range(item) for item in items]
            for key, items in (given.get("lists") or {}).items()
        }
        if given["type"] in (LIST, SNAPSHOT) and lists.keys() != {""}:
            raise ValueError
        return Value(*_piece(given), lists)
    except (AttributeError, LookupError, TypeError, ValueError):
        raise ValidationError("A value is {type, data, lists}, and a list's item is {type, data} or a range.") from None


def encoded(data: Any) -> str:
    return b64encode(data).decode()


def present_value(row: Stored) -> dict[str, Any]:
    return {"type": row.type, "data": encoded(row.data), "lists": row.lists}


class Values(JsonObjectField):
    def to_internal_value(self, data: Any) -> dict[str, Any]:
        return {channel: value_from(each) for channel, each in super().to_internal_value(data).items()}


class Metadata(JsonObjectField):
    def to_internal_value(self, data: Any) -> dict[str, Any]:
        exact_json.dumps_within(data, what="The metadata", setting="MAX_EVENT_BYTES")
        return super().to_internal_value(data)


class Document(Metadata):
    def to_internal_value(self, data: Any) -> dict[str, Any]:
        document = super().to_internal_value(data)
        nulls = document.get("channel_values", {})
        if not (is_name(document.get("id")) and document["id"] and isinstance(document.get("channel_versions"), dict)):
            raise ValidationError("A checkpoint needs an id, and its channel_versions.")
        if not isinstance(nulls, dict) or any(each is not None for each in nulls.values()):
            raise ValidationError("Only nulls stand in channel_values. The other values go under `values`.")
        return document


@extend_schema_field({"type": "array", "items": {"type": "array", "items": {"type": "integer"}}})
class Ranges(serializers.Field):
    def to_internal_value(self, data: Any) -> list[range]:
        try:
            ranges = [a_range(each) for each in data]
        except (TypeError, ValueError):
            raise ValidationError("Expected a list of [start, stop].") from None
        return ranges if sum(map(len, ranges)) <= MAX_ITEMS else []


class RunSeconds(serializers.FloatField):
    """How long ago a run began. It is read as the time at which it did."""

    def __init__(self) -> None:
        about = "How long ago the run began. Its writes are refused if their participant was erased since."
        super().__init__(default=None, allow_null=True, help_text=about)

    def to_internal_value(self, data: Any) -> Any:
        seconds = super().to_internal_value(data)
        if not 0 <= seconds <= 10**10:
            raise serializers.ValidationError("Expected a number of seconds.")
        return timezone.now() - timedelta(seconds=seconds)
