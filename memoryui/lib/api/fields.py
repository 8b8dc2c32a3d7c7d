"""Serializer fields that neither trim, coerce nor refuse what the contract says must be kept."""

import math
import re
from datetime import datetime
from functools import cache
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


class TextField(serializers.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(trim_whitespace=False, **options)
        prohibitions = (ProhibitNullCharactersValidator, ProhibitSurrogateCharactersValidator)
        self.validators = [check for check in self.validators if not isinstance(check, prohibitions)]

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        return data


def optional_text(max_length: int, **options: Any) -> TextField:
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
        text = data.text if isinstance(data, Raw) else str(data) if type(data) in (int, float) else "nan"
        if not math.isfinite(float(text)):
            self.fail("invalid")
        return float(text)


class AnyJsonField(serializers.Field):
    def to_internal_value(self, data: Any) -> Any:
        return data


class StrictBooleanField(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool):
            self.fail("invalid")
        return data


class StrictChoiceField(serializers.ChoiceField):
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
    def to_internal_value(self, data: Any) -> datetime:
        try:
            # An unescaped "+" in a query string arrives as a space.
            return times.from_wire(
                re.sub(r"(:\d\d(?:\.\d+)?) (?=\d\d:?\d\d$)", r"\1+", data if type(data) is str else "")
            )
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
def _reader(shape: type[serializers.Serializer]) -> serializers.Serializer:
    """Making one copies all of its fields, which takes longer than using it. `run_validation` keeps no state."""
    return shape()


def _validated(shape: type[serializers.Serializer], data: dict[str, Any], source: str) -> dict[str, Any]:
    try:
        return dict(_reader(shape).run_validation(data))
    except serializers.ValidationError as error:
        raise InvalidInput(error.detail, source) from None


def read_body(request: Request, shape: type[serializers.Serializer]) -> dict[str, Any]:
    data = request.data if request.stream is not None else {}
    if not isinstance(data, dict):
        raise InvalidInput("Expected a JSON object.", "body")
    return _validated(shape, data, "body")


def read_query(request: Request, shape: type[serializers.Serializer]) -> dict[str, Any]:
    # Given a QueryDict, DRF would read "?key=" as no filter at all.
    repeated = {name for name, field in shape._declared_fields.items() if isinstance(field, serializers.ListField)}
    data = {name: values if name in repeated else values[-1] for name, values in request.query_params.lists()}
    return _validated(shape, data, "query")


def if_match(request: Request) -> int | None:
    """The version that the caller expects, or None for any."""
    header = request.headers.get("If-Match")
    if header is None or header.strip() == "*":
        return None
    match = re.fullmatch(r'([0-9]{1,18})|"([0-9]{1,18})"', header.strip())
    if not match:
        raise InvalidInput({"If-Match": 'Expected a version, such as 3 or "3", or *.'}, "header")
    return int(match[1] or match[2])
