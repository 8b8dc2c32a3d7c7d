"""Finds the requests in a log of LLM calls that a later request repeats and extends.

Each request repeats the history so far, so only the longest of those that extend one another is imported.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from connectors.imports.files.formats.openai_chat import request_of
from memoryui.lib.coerce import Json, dicts_in
from sessions.identity import fingerprint
from sessions.messages.contents import as_text


def is_logged(record: Any) -> bool:
    return isinstance(record, dict) and "request" in record and request_of(record) is not None


def _comparable_parts(message: Json) -> list[Any]:
    """Return the parts of a message to compare. Clients move `cache_control` along, and wrap text in a block for it."""
    content = message.get("content")
    bare = [{key: value for key, value in block.items() if key != "cache_control"} for block in dicts_in(content)]
    return [message.get("role"), as_text(bare or content), message.get("tool_calls")]


def _histories(record: Any) -> Iterator[str]:
    """Yield a hash of the request's first message, of its first two, and so on."""
    if not is_logged(record):
        return
    so_far = ""
    for message in dicts_in((request_of(record) or {}).get("messages")):
        so_far = fingerprint([so_far, _comparable_parts(message)])
        yield so_far


def history_of(record: Any) -> str | None:
    """Return the hash of all of a logged request's messages, or None for another kind of record."""
    histories = list(_histories(record))
    return histories[-1] if histories else None


def continued(records: Iterable[Any]) -> set[str]:
    """Return the hashes of the histories that some request goes on from."""
    return {history for record in records for history in list(_histories(record))[:-1]}
