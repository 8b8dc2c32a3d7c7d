"""Stores tombstones of redacted texts, and repeats their redactions on data that comes in again.

A tombstone holds the keyed hash of a whole text or number, and the spans that were taken out of it.
"""

from collections.abc import Callable, Iterable
from typing import Any

from memoryui.lib.crypto import keyed_hash
from sessions.messages.rewriter import Span
from sessions.models import Tombstone
from sessions.redaction import redactor
from spaces.models import Space

_MAX_ROUNDS = 1000  # Tombstones may come from an archive, and so may lead in a circle.
_BATCH = 5000


def recorded(space: Space, texts: Iterable[str]) -> dict[str, list[Span]]:
    """Return the spans of those among `texts` that have a tombstone."""
    by_digest = {keyed_hash("text", text): text for text in texts}
    digests = list(by_digest)
    tombstones = Tombstone.objects.filter(space=space, kind=Tombstone.Kind.TEXT)
    found = {}
    for first in range(0, len(digests), _BATCH):
        for digest, spans in tombstones.filter(digest__in=digests[first : first + _BATCH]).values_list(
            "digest", "spans"
        ):
            found[by_digest[digest]] = [(start, end) for start, end in spans]
    return found


def record(space: Space, redacted: dict[str, list[Span]], find: Callable[[str], list[Span]]) -> None:
    """Leave a tombstone for each whole text that held something.

    A text that has a tombstone keeps it, because later ones may build on its result. The new tombstone then goes to
    what the earlier ones leave of the text, with the spans that `find` returns for that.
    """
    earlier = recorded(space, redacted)
    remains = redactor.texts_in(redact_again(space, list(earlier)))
    redacted = redacted | {text: spans for text in remains if (spans := find(text))}
    spans_by_digest = {keyed_hash("text", text): spans for text, spans in redacted.items() if text not in earlier}
    Tombstone.upsert(space, Tombstone.Kind.TEXT, spans_by_digest)


def redact_again(space: Space, value: Any) -> Any:
    """Return `value` with the space's redactions made again. A text that was redacted twice takes two rounds."""
    looked_up: set[str] = set()
    spans_by_text: dict[str, list[Span]] = {}
    for _ in range(_MAX_ROUNDS):
        texts = set(redactor.texts_in(value))
        spans_by_text.update(recorded(space, texts - looked_up))
        looked_up |= texts
        if texts.isdisjoint(spans_by_text):
            break
        changed = redactor.rewrite_all(value, lambda text: redactor.redacted(text, spans_by_text.get(text, [])))
        if changed is value:
            break
        value = changed
    return value
