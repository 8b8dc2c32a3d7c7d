"""Model fields that store any string, including the two things PostgreSQL refuses: U+0000 and lone surrogates."""

import re
from typing import TYPE_CHECKING, Any, TypeVar

from django.db import models

from memoryui.lib import exact_json

# U+FFFF is a noncharacter, so ordinary text is stored unchanged and stays readable in psql.
_NEEDS_ESCAPE = re.compile("[\x00\ud800-\udfff\uffff]")
_ESCAPED = re.compile("\uffff([0-9a-f]{4})")
_Set = TypeVar("_Set")
_Get = TypeVar("_Get")

if TYPE_CHECKING:
    _Text = models.TextField
else:

    class _Text(models.TextField):
        def __class_getitem__(cls, _: object) -> type:
            return cls


def escape(text: str) -> str:
    """Replace each character that PostgreSQL refuses, and U+FFFF itself, by U+FFFF and four hex digits."""
    if text.isascii() and "\x00" not in text:
        return text
    return _NEEDS_ESCAPE.sub(lambda match: f"\uffff{ord(match[0]):04x}", text)


def unescape(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "\uffff" in text else text


class ExactTextField(_Text[_Set, _Get]):
    """Text that comes back as it went in, and that `exact` and `in` match literally."""

    def get_prep_value(self, value: Any) -> Any:
        return escape(value) if isinstance(value, str) else value

    def from_db_value(self, value: str | None, *_: object) -> str | None:
        return None if value is None else unescape(value)


class ExactJsonField(models.Field):
    """A JSON value kept as text. `jsonb` would reorder its keys and refuse some of its strings."""

    def get_internal_type(self) -> str:
        return "TextField"

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else exact_json.dumps(value)

    def from_db_value(self, value: str | None, *_: object) -> Any:
        return None if value is None else exact_json.loads(value)
