"""In a log of requests, each repeats the history so far. Only the longest of those that extend one another counts."""

from collections.abc import Iterable, Iterator
from typing import Any

from connectors.imports.files.formats.openai_chat import request_of
from memoryui.lib.coerce import Json, dicts_in
from sessions.identity import fingerprint
from sessions.messages.parser import as_text


def is_logged(record: Any) -> bool:
    return isinstance(record, dict) and "request" in record and request_of(record) is not None


def _gist(message: Json) -> list[Any]:
    """Clients move `cache_control` along, and wrap a text in a block to carry it."""
    content = message.get("content")
    bare = [{key: value for key, value in block.items() if key != "cache_control"} for block in dicts_in(content)]
    return [message.get("role"), as_text(bare or content), message.get("tool_calls")]


def _histories(record: Any) -> Iterator[str]:
    """A hash of the first message, of the first two, and so on."""
    so_far = ""
    for message in dicts_in((request_of(record) or {}).get("messages")) if is_logged(record) else ():
        yield (so_far := fingerprint([so_far, _gist(message)]))


def history_of(record: Any) -> str | None:
    return next(reversed(list(_histories(record))), None)


def continued(records: Iterable[Any]) -> set[str]:
    """The histories that some request goes on from."""
    return {history for record in records for history in list(_histories(record))[:-1]}
