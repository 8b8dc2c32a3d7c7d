"""Makes words searchable, inside the transaction that writes them. Vectors follow: see `embedding`."""

import hashlib
import re
from collections.abc import Iterator
from enum import IntFlag
from functools import lru_cache
from typing import Any
from uuid import UUID

from memories.models import Memory, Status
from memoryui.lib.database import batch_write
from memoryui.lib.database.batch_write import InsertBatch
from memoryui.lib.text import clean
from recall import terms
from recall.models import NEVER_EMBEDDED, NOT_EMBEDDED, Passage
from recall.search import dates
from sessions.messages import parser
from sessions.messages.truncation import without_base64
from sessions.models import Event, Session

# An event's opening is cut into pieces that an embedder can take. The rest of a huge one is found by keyword only.
_PIECE = 1_000
_EMBEDDED_PIECES = 32
_LATER_PIECE = 16_000
_OVERLAP = 120
_SPEAKS_OF_SELF = re.compile(r"\b(?:i|my|we)\b", re.IGNORECASE)


class Trait(IntFlag):
    ASKS = 1
    TELLS_WHEN = 2
    SPEAKS_OF_SELF = 4
    OPENS = 8  # One of a session's first turns.
    INSTRUCTS = 16  # A system prompt.


def _hash(term: str) -> int:
    return int.from_bytes(hashlib.blake2b(term.encode(), digest_size=8).digest(), signed=True)


def _hashes(word: str) -> tuple[int, ...]:
    return tuple(map(_hash, terms.document_terms(word)))


_known = lru_cache(maxsize=50_000)(_hashes)  # No term spans white space, so a text's terms are those of its words.


def _salt(space_id: UUID) -> int:
    return space_id.int & (2**63 - 1)


def term_id(space_id: UUID, term: str) -> int:
    return _hash(term) ^ _salt(space_id)


def speaker_term(word: str) -> str:
    return f"said by {word}"


def pieces(text: str) -> Iterator[tuple[int, int]]:
    """They end at a space where there is one, and overlap, so that no word or short phrase is cut in two."""
    start = count = 0
    while True:
        end = start + (_PIECE if count < _EMBEDDED_PIECES else _LATER_PIECE)
        if end >= len(text):
            yield start, len(text)
            return
        end = space if (space := text.rfind(" ", end - _OVERLAP, end)) > 0 else end
        yield start, end
        start = space + 1 if (space := text.find(" ", end - _OVERLAP, end)) > 0 else end - _OVERLAP
        count = count + 1


def _passages(space_id: UUID, text: str, name: str, role: str, **place: Any) -> Iterator[dict[str, Any]]:
    salt = _salt(space_id)
    said_by = [term_id(space_id, speaker_term(terms.plain(token[0]))) for token in terms.tokens(name)]
    for number, (start, end) in enumerate(pieces(text) if text.strip() else ()):
        piece = text[start:end]
        traits = {
            Trait.ASKS: "?" in piece or "？" in piece,
            Trait.TELLS_WHEN: dates.TELLS_WHEN.search(piece[:_PIECE]),
            Trait.SPEAKS_OF_SELF: _SPEAKS_OF_SELF.search(piece[:_PIECE]),
            Trait.OPENS: role == "user" and place["sequence"] < 2,
            Trait.INSTRUCTS: role == "system",
        }
        words = terms.normalised(piece).split()
        found = [each ^ salt for word in words for each in (_known if len(word) < 40 else _hashes)(word)]
        yield {
            "space_id": space_id,
            "start": start,
            "end": end,
            "terms": found + said_by,
            "traits": sum(trait.value for trait, holds in traits.items() if holds),
            "embedded_by": NOT_EMBEDDED if number < _EMBEDDED_PIECES else NEVER_EMBEDDED,
            **place,
        }


def searchable_text(event: Event) -> str:
    """What was said or returned and, after it, the tools that were called and their arguments."""
    if not event.call_ids and event.text:
        return without_base64(event.text)
    parts = parser.read(event, event.body).parts
    calls = [
        f"{each.name} {parser.as_text(parser.parsed(each.arguments))}"
        for each in parts
        if isinstance(each, parser.ToolCall)
    ]
    unknown = [parser.as_text(each.value) for each in parts if isinstance(each, parser.Unknown)]
    return without_base64(clean("\n".join(filter(None, [event.text, *calls, *unknown]))))


def on_events_changed(session: Session, events: list[Event]) -> None:
    if changed := [event for event in events if event.version > 1]:
        Passage.objects.filter(event__in=changed).delete()
        batch_write.insert(passages_of(session, changed))


def passages_of(session: Session, events: list[Event]) -> InsertBatch:
    passages = [
        passage
        for event in events
        if not event.deleted
        for passage in _passages(
            session.space_id,
            searchable_text(event),
            event.speaker if event.role == "user" and event.speaker != event.emitter_id else "",
            role=event.role,
            session_id=session.id,
            event_id=event.id,
            version=event.version,
            sequence=event.sequence,
            occurred_at=event.occurred_at,
        )
    ]
    return InsertBatch(Passage, passages)


def index_memory(memory: Memory) -> None:
    """Whether a kept memory is stale is decided when it is searched for."""
    if memory.version > 1:
        Passage.objects.filter(memory=memory).delete()
    if memory.status == Status.KEPT:
        name = clean(memory.participant.rpartition("/")[2]) if "/" in memory.participant else ""
        place = {"memory_id": memory.id, "version": memory.version, "occurred_at": memory.said_at}
        batch_write.insert(
            InsertBatch(Passage, [*_passages(memory.space_id, clean(memory.content), name, role="", **place)])
        )
