"""Cuts events and memories into passages and indexes their words, in the transaction that writes them.

Their vectors follow later: see `embedding`.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator
from enum import IntFlag
from functools import lru_cache
from typing import Any
from uuid import UUID

from memories.models import Memory, Status
from memoryui.lib.database import batch_write
from memoryui.lib.database.batch_write import InsertBatch
from memoryui.lib.text import clean
from recall import speakers, terms
from recall.models import NEVER_EMBEDDED, NOT_EMBEDDED, Passage
from recall.search import dates
from recall.speakers import Speaker
from sessions.messages import parser, structure
from sessions.messages.blocks import parsed
from sessions.messages.contents import as_text, result_text
from sessions.messages.parts import Reasoning, ToolCall, Unknown
from sessions.messages.truncation import without_base64
from sessions.models import Event, Session

# An event's opening is cut into pieces that an embedder can take. The rest of a huge one is found by keyword only.
_PIECE_LENGTH = 1_000
_EMBEDDED_PIECES = 32
_LATER_PIECE_LENGTH = 16_000
_OVERLAP = 120
_MAX_CACHED_WORD = 39
OPENING_TURNS = 2
# A passage's terms end with the marks of its speaker's name, and of the names that it greets.
_MAX_NAME_WORDS = 4
_MAX_GREETINGS = 2
MAX_MARKS = _MAX_NAME_WORDS + _MAX_GREETINGS
_SPEAKS_OF_SELF = re.compile(r"\b(?:i|my|we)\b", re.IGNORECASE)


class Trait(IntFlag):
    """What the ranking knows of a passage beside its words. The values are stored."""

    ASKS = 1
    TELLS_WHEN = 2
    SPEAKS_OF_SELF = 4
    OPENS = 8  # One of a session's first turns.
    INSTRUCTS = 16  # A system prompt.
    SPEAKER_IS_GUESSED = 32
    GREETS_USER = 64  # An assistant greets someone by name.


def _hash(term: str) -> int:
    return int.from_bytes(hashlib.blake2b(term.encode(), digest_size=8).digest(), signed=True)


def _hashes(word: str) -> tuple[int, ...]:
    return tuple(map(_hash, terms.document_terms(word)))


# No term spans white space, so a text's terms are those of its words, and can be cached by word.
_cached_hashes = lru_cache(maxsize=50_000)(_hashes)


def _salt(space_id: UUID) -> int:
    return space_id.int & (2**63 - 1)


def term_id(space_id: UUID, term: str) -> int:
    """Returns the number under which a term is indexed, which differs from space to space."""
    return _hash(term) ^ _salt(space_id)


def speaker_term(word: str) -> str:
    """Returns the term that marks the passages of a speaker who has this word in their name."""
    return f"said by {word}"


def greeting_term(word: str) -> str:
    """Returns the term that marks the passages that greet someone by this name."""
    return f"greets {word}"


def pieces(text: str) -> Iterator[tuple[int, int]]:
    """Yields the start and end of each passage of a text.

    They end at a space where there is one, and overlap, so that no word or short phrase is cut in two.
    """
    start = 0
    count = 0
    while True:
        end = start + (_PIECE_LENGTH if count < _EMBEDDED_PIECES else _LATER_PIECE_LENGTH)
        if end >= len(text):
            yield start, len(text)
            return
        last_space = text.rfind(" ", end - _OVERLAP, end)
        if last_space > 0:
            end = last_space
        yield start, end
        first_space = text.find(" ", end - _OVERLAP, end)
        start = first_space + 1 if first_space > 0 else end - _OVERLAP
        count += 1


def _term_ids(text: str, salt: int) -> list[int]:
    hashes: list[int] = []
    for word in terms.normalised(text).split():
        hashes += _cached_hashes(word) if len(word) <= _MAX_CACHED_WORD else _hashes(word)
    return [each ^ salt for each in hashes]


def _passage_rows(space_id: UUID, text: str, speaker: Speaker, role: str, **columns: Any) -> Iterator[dict[str, Any]]:
    """Yields a row of the passage table for each piece of a text. `columns` say where the text is from."""
    if not text.strip():
        return
    salt = _salt(space_id)
    said_by = [term_id(space_id, speaker_term(word)) for word in speaker.words[:_MAX_NAME_WORDS]]
    for number, (start, end) in enumerate(pieces(text)):
        piece = text[start:end]
        greeted = speakers.greeted_in(piece) if number == 0 and role in ("user", "assistant") else []
        greetings = [term_id(space_id, greeting_term(word)) for word in greeted[:_MAX_GREETINGS]]
        traits = {
            Trait.ASKS: "?" in piece or "？" in piece,
            Trait.TELLS_WHEN: dates.TELLS_WHEN.search(piece[:_PIECE_LENGTH]),
            Trait.SPEAKS_OF_SELF: _SPEAKS_OF_SELF.search(piece[:_PIECE_LENGTH]),
            Trait.OPENS: role == "user" and columns["sequence"] < OPENING_TURNS,
            Trait.INSTRUCTS: role == "system",
            Trait.SPEAKER_IS_GUESSED: speaker.is_guess,
            Trait.GREETS_USER: greeted and role == "assistant",
        }
        yield {
            "space_id": space_id,
            "start": start,
            "end": end,
            "terms": _term_ids(piece, salt) + said_by + greetings,
            "traits": sum(trait for trait, holds in traits.items() if holds),
            "embedded_by": NOT_EMBEDDED if number < _EMBEDDED_PIECES else NEVER_EMBEDDED,
            **columns,
        }


def is_only_text(event: Any) -> bool:
    """Returns whether an event's `text` is all that it is found by. It reads three columns, and not the body."""
    return bool(event.text) and not (event.has_more_than_text or event.call_ids)


def searchable_text(event: Event) -> str:
    """Returns what an event said or returned and, after it, its calls, their results and its unknown blocks.

    Reasoning counts only in an event that has no text, so that a reply is found, and quoted, by what it says.
    """
    if is_only_text(event):
        return without_base64(event.text)
    parts = parser.read(event, event.body).parts
    calls = [_call_text(each) for each in parts if isinstance(each, ToolCall)]
    unknown = [_value_text(each.value) for each in parts if isinstance(each, Unknown)]
    thoughts = [] if event.text else [each.text for each in parts if isinstance(each, Reasoning)]
    return without_base64(clean("\n".join(filter(None, [event.text, *calls, *unknown, *thoughts]))))


def _call_text(call: ToolCall) -> str:
    text = f"{call.name} {as_text(parsed(call.arguments))}"
    return text if call.result is None else f"{text}\n{_value_text(call.result.content)}"


def _value_text(value: Any) -> str:
    return result_text(structure.without_signatures(value))


def on_events_rederived(session: Session, events: list[Event]) -> None:
    """Brings the events' passages up to date. Those whose text is the same keep their vectors."""
    stored = defaultdict(list)
    for passage in Passage.objects.filter(event__in=events).order_by("start").defer("embedding"):
        stored[passage.event_id].append(passage)
    wanted = defaultdict(list)
    for row in passages_of(session, events).values:
        wanted[row["event_id"]].append(row)

    replaced = []
    marked_anew = []
    for event in events:
        if not _have_same_words(searchable_text(event), stored[event.id], wanted[event.id]):
            replaced.append(event.id)
            continue
        for passage, row in zip(stored[event.id], wanted[event.id], strict=True):
            if (passage.terms, passage.traits) != (row["terms"], row["traits"]):
                passage.terms = row["terms"]
                passage.traits = row["traits"]
                marked_anew.append(passage)
    Passage.objects.bulk_update(marked_anew, ["terms", "traits"])
    if replaced:
        Passage.objects.filter(event__in=replaced).delete()
        batch_write.insert(InsertBatch(Passage, [row for event_id in replaced for row in wanted[event_id]]))


def _have_same_words(text: str, passages: list[Passage], rows: list[dict[str, Any]]) -> bool:
    """Returns whether stored passages cover the same pieces of a text as new rows. Marks of names follow the words."""
    if [(each.start, each.end) for each in passages] != [(row["start"], row["end"]) for row in rows]:
        return False
    for passage in passages:
        words = _term_ids(text[passage.start : passage.end], _salt(passage.space_id))
        if passage.terms[: len(words)] != words:
            return False
    return True


def on_events_changed(session: Session, events: list[Event]) -> None:
    """Replaces the passages of events that were edited, deleted or restored."""
    changed = [event for event in events if event.version > 1]
    if changed:
        Passage.objects.filter(event__in=changed).delete()
        batch_write.insert(passages_of(session, changed))


def passages_of(session: Session, events: list[Event]) -> InsertBatch:
    """Returns the passages of these events, ready to insert."""
    rows: list[dict[str, Any]] = []
    for event in events:
        if event.deleted:
            continue
        rows += _passage_rows(
            session.space_id,
            searchable_text(event),
            speaker=speakers.of_event(session, event),
            role=event.role,
            session_id=session.id,
            event_id=event.id,
            version=event.version,
            sequence=event.sequence,
            occurred_at=event.occurred_at,
        )
    return InsertBatch(Passage, rows)


def index_memory(memory: Memory) -> None:
    """Replaces a memory's passages. Only a kept memory has any, and a search decides whether it is stale."""
    if memory.version > 1:
        Passage.objects.filter(memory=memory).delete()
    if memory.status == Status.KEPT:
        rows = _passage_rows(
            memory.space_id,
            clean(memory.content),
            speaker=speakers.of_participant(memory.participant),
            role="",
            memory_id=memory.id,
            version=memory.version,
            occurred_at=memory.said_at,
        )
        batch_write.insert(InsertBatch(Passage, list(rows)))
