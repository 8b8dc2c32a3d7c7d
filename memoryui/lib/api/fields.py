"""Strict serializer fields, and the functions that validate a request's body, query and If-Match header.

Unlike DRF's own, these fields neither trim nor coerce a value, and accept every string that the API must keep.
"""

import math
import re
from datetime import datetime
from functools import cache, cached_property
from typing import Any

from django.core.validators import ProhibitNullCharactersValidator
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.fields import empty
from rest_framework.request import Request
from rest_framework.validators import ProhibitSurrogateCharactersValidator

from memoryui.lib import times
from memoryui.lib.api.codecs import InvalidInput
from memoryui.lib.errors import Invalid
from memoryui.lib.exact_json import Raw


class QuickSerializer(serializers.Serializer):
    """A serializer for the items of a batch. It saves the work that DRF repeats for each, a third of the whole."""

    @cached_property
    def _writable_fields(self) -> list[serializers.Field]:
        return [field for field in self.fields.values() if not field.read_only]

    def run_validators(self, value: Any) -> None:
        if self.validators:
            super().run_validators(value)


class TextField(serializers.CharField):
    """A JSON string, exactly as sent. White space, U+0000 and lone surrogates are all kept."""

    def __init__(self, **options: Any) -> None:
        super().__init__(trim_whitespace=False, **options)
        prohibitions = (ProhibitNullCharactersValidator, ProhibitSurrogateCharactersValidator)
        self.validators = [check for check in self.validators if not isinstance(check, prohibitions)]

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return data


def optional_text(max_length: int, **options: Any) -> TextField:
    """Return a `TextField` that may be absent, null or empty."""
    return TextField(
        **{"required": False, "allow_null": True, "allow_blank": True, "max_length": max_length, **options}
    )


class StrictIntegerField(serializers.IntegerField):
    """A JSON integer: not true, not "1", not 1.0."""

    def to_internal_value(self, data: Any) -> int:
        if type(data) is not int:
            self.fail("invalid")
        return data


class StrictFloatField(serializers.FloatField):
    """A finite JSON number, however it is spelled."""

    def to_internal_value(self, data: Any) -> float:
        if not isinstance(data, Raw) and type(data) not in (int, float):
            self.fail("invalid")
        # By way of text, an integer too large for a float becomes infinity and raises no OverflowError.
        number = float(data.text if isinstance(data, Raw) else str(data))
        if not math.isfinite(number):
            self.fail("invalid")
        return number


class AnyJsonField(serializers.Field):
    """Any JSON value, unchanged."""

    def to_internal_value(self, data: Any) -> Any:
        return data


class StrictBooleanField(serializers.BooleanField):
    """JSON's true or false: not 1, not "true"."""

    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool):
            self.fail("invalid")
        return data


class StrictChoiceField(serializers.ChoiceField):
    """One of the given strings. The error lists them."""

    default_error_messages = {"invalid_choice": "Expected one of: {allowed}."}

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str) or data not in self.choices:
            self.fail("invalid_choice", allowed=", ".join(self.choices))
        return data


@extend_schema_field({"type": "object", "additionalProperties": True})
class JsonObjectField(serializers.Field):
    def to_internal_value(self, data: Any) -> dict[str, Any]:
        if not isinstance(data, dict):
            raise serializers.ValidationError("Expected a JSON object.")
        return data

    def to_representation(self, value: Any) -> Any:
        return value


@extend_schema_field({"type": "string", "format": "date-time"})
class TimestampField(serializers.Field):
    """An ISO 8601 time. It is read as an aware datetime with its own offset, and written in UTC."""

    def to_internal_value(self, data: Any) -> datetime:
        text = data if type(data) is str else ""
        # An unescaped "+" in a query string arrives as a space.
        text = re.sub(r"(:\d\d(?:\.\d+)?) (?=\d\d:?\d\d$)", r"\1+", text)
        try:
            return times.parse_with_offset(text)
        except Invalid as error:
            raise serializers.ValidationError(error.message) from None

    def to_representation(self, value: datetime) -> str:
        return times.to_wire(value)


class BoundedListField(serializers.ListField):
    """A list whose length is checked before its items are."""

    def run_validation(self, data: Any = empty) -> Any:
        if isinstance(data, list) and self.max_length is not None and len(data) > self.max_length:
            raise serializers.ValidationError(f"At most {self.max_length} items are allowed.")
        return super().run_validation(data)


@cache
def _shared_instance(serializer_class: type[serializers.Serializer]) -> serializers.Serializer:
    """Return a shared instance of a serializer class.

    Making one copies all of its fields, which takes longer than using it. `run_validation` keeps no state.
    """
    return serializer_class()


def _validated(serializer_class: type[serializers.Serializer], data: dict[str, Any], source: str) -> dict[str, Any]:
    try:
        return dict(_shared_instance(serializer_class).run_validation(data))
    except serializers.ValidationError as error:
        raise InvalidInput(error.detail, source) from None


def read_body(request: Request, serializer_class: type[serializers.Serializer]) -> dict[str, Any]:
    """Return the request's JSON body as validated by the serializer, or raise InvalidInput."""
    data = request.data if request.stream is not None else {}
    if not isinstance(data, dict):
        raise InvalidInput("Expected a JSON object.", "body")
    return _validated(serializer_class, data, "body")


def read_query(request: Request, serializer_class: type[serializers.Serializer]) -> dict[str, Any]:
    """Return the request's query parameters as validated by the serializer, or raise InvalidInput."""
    # Given a QueryDict, DRF would read "?key=" as no filter at all.
    repeated = {
        name for name, field in serializer_class._declared_fields.items() if isinstance(field, serializers.ListField)
    }
    data = {name: values if name in repeated else values[-1] for name, values in request.query_params.lists()}
    return _validated(serializer_class, data, "query")


def if_match(request: Request) -> int | None:
    """Return the version in the If-Match header, or None if the caller accepts any."""
    header = request.headers.get("If-Match")
    if header is None or header.strip() == "*":
        return None
    match = re.fullmatch(r'([0-9]{1,18})|"([0-9]{1,18})"', header.strip())
    if not match:
        raise InvalidInput({"If-Match": 'Expected a version, such as 3 or "3", or *.'}, "header")
    return int(match[1] or match[2])
