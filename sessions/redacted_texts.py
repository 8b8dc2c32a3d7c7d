"""The tombstones of redacted texts, by which an import makes each redaction again."""

from typing import Any

from memoryui.lib.crypto import keyed_hash
from sessions import rewriting
from sessions.models import Tombstone
from spaces.models import Space

REDACTED = "[redacted]"


def record(space: Space, redacted: dict[str, list[rewriting.Span]]) -> None:
    """Leave a tombstone for each whole text that held something, with where that stood."""
    spans_by_digest = {keyed_hash("text", text): spans for text, spans in redacted.items()}
    Tombstone.lay(space, Tombstone.Kind.TEXT, spans_by_digest)


def redact_again(space: Space, value: Any) -> Any:
    """Return `value` with the space's redactions made again. A text that was redacted twice takes two rounds."""
    seen: set[str] = set()
    while True:
        texts = {keyed_hash("text", text): text for text in rewriting.texts_in(value, everywhere=True)}
        stones = Tombstone.objects.filter(space=space, kind=Tombstone.Kind.TEXT, digest__in=texts.keys() - seen)
        new = {texts[stone.digest]: rewriting.blanked(texts[stone.digest], stone.spans, REDACTED) for stone in stones}
        if not new:
            return value
        seen |= {stone.digest for stone in stones}
        value = rewriting.rewrite(value, lambda text: new.get(text, text), everywhere=True)  # noqa: B023
