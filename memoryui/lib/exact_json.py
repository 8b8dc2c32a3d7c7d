"""Reads and writes JSON without loss: key order, every digit of a number, U+0000 and lone surrogates."""

import json
import re
import secrets
from dataclasses import dataclass
from typing import Any

from django.conf import settings

from memoryui.lib.errors import Invalid, TooLarge

_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True, slots=True)
class Raw:
    """JSON text that `dumps` writes as it is: a stored body, or a number that Python would respell."""

    text: str


def _parse_float(text: str) -> float | Raw:
    number = float(text)
    return number if repr(number) == text else Raw(text)


def _parse_integer(text: str) -> int | Raw:
    return int(text) if len(text) < 600 and text != "-0" else Raw(text)


def _reject_constant(text: str) -> None:
    raise Invalid(f"{text} is not a JSON value.")


_decoder = json.JSONDecoder(parse_float=_parse_float, parse_int=_parse_integer, parse_constant=_reject_constant)
_file_decoder = json.JSONDecoder(parse_float=_parse_float, parse_int=_parse_integer, parse_constant=lambda _: None)


def too_deep() -> Invalid:
    return Invalid(f"The JSON is nested more than {settings.MAX_JSON_DEPTH} levels deep (MEMORYUI_MAX_JSON_DEPTH).")


def loads(source: str | bytes) -> Any:
    """Parse JSON, or raise Invalid. A number that Python would spell differently becomes a `Raw`."""
    try:
        return _decoder.decode(source if isinstance(source, str) else source.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise Invalid(f"The JSON is not UTF-8 at byte {error.start}.") from None
    except json.JSONDecodeError as error:
        raise Invalid(f"Not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}.") from None
    except RecursionError:
        raise too_deep() from None


def check_value_count(source: bytes) -> None:
    """Raise TooLarge if the JSON has more values than the largest allowed event could hold.

    Call it before parsing, after which each "{}" takes 30 times its size. Commas and brackets in strings do not count.
    """
    limit = settings.MAX_EVENT_BYTES // 2 + 100_000
    if len(source) <= limit or max(source.count(b","), source.count(b"{") + source.count(b"[")) <= limit:
        return
    unescaped = source.replace(b"\\\\", b"").replace(b'\\"', b"")
    in_string = 0
    commas = 0
    openings = 0
    for start in range(0, len(unescaped), 1 << 20):
        pieces = unescaped[start : start + (1 << 20)].split(b'"')
        outside = b"".join(pieces[in_string::2])
        in_string = (in_string + len(pieces) - 1) % 2
        commas = commas + outside.count(b",")
        openings = openings + outside.count(b"{") + outside.count(b"[")
        if max(commas, openings) > limit:
            raise TooLarge(f"The request has over {limit:,} JSON values, more than fit in MEMORYUI_MAX_EVENT_BYTES.")


def loads_prefix(source: str, start: int) -> tuple[Any, int]:
    """Parse the one value at `start`, and return it with the index where it ends.

    Raises json.JSONDecodeError, so that a stream can read on and try again. NaN and Infinity, which Python writes into
    files by default, become None.
    """
    try:
        return _file_decoder.raw_decode(source, start)
    except RecursionError:
        raise too_deep() from None


def dumps(value: Any, *, indent: int | None = None, sort_keys: bool = False) -> str:
    """Serialize to text that is valid UTF-8 and free of U+0000, so PostgreSQL and HTTP can both carry it."""
    raws: list[str] = []
    marker = ""

    def placeholder_for(item: object) -> str:
        nonlocal marker
        if not isinstance(item, Raw):
            raise TypeError(f"{type(item).__name__} is not a JSON value")
        raws.append(item.text)
        marker = marker or secrets.token_hex(12)
        return marker

    text = json.dumps(
        value,
        ensure_ascii=False,
        allow_nan=False,
        indent=indent,
        sort_keys=sort_keys,
        separators=(",", ": " if indent else ":"),
        default=placeholder_for,
    )
    if not text.isascii():
        text = _SURROGATE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
    if not raws:
        return text
    pieces = text.split(f'"{marker}"')
    return "".join(piece + raw for piece, raw in zip(pieces, [*raws, ""], strict=True))


def same(left: Any, right: Any) -> bool:
    """Return whether two values are equal as JSON, where 1, 1.0 and true differ."""
    return dumps(left, sort_keys=True) == dumps(right, sort_keys=True)


def check_depth(value: Any) -> None:
    """Raise Invalid if the value is nested deeper than the MAX_JSON_DEPTH setting."""
    level = [value]
    for _ in range(settings.MAX_JSON_DEPTH + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return
        level = [child for item in containers for child in (item.values() if isinstance(item, dict) else item)]
    raise too_deep()


def dumps_within(value: Any, *, what: str, setting: str) -> str:
    """Serialize a user's JSON for storage. Refuses it past the depth limit, or the size that `setting` names."""
    try:
        text = dumps(value)
    except RecursionError:
        raise too_deep() from None
    if text.count("{") + text.count("[") > settings.MAX_JSON_DEPTH:
        check_depth(value)
    size = len(text.encode())
    limit = getattr(settings, setting)
    if size > limit:
        raise TooLarge(f"{what} is {size:,} bytes, over the limit of {limit:,} (MEMORYUI_{setting}).")
    return text
