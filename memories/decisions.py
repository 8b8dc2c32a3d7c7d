"""Reads people's decisions from a memory's history, and checks what its participant has said since."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Q

from memories.models import DECLINED, Memory, MemoryRevision, Origin
from memoryui.lib import exact_json, standing_edits
from memoryui.lib.diff import words
from memoryui.lib.standing_edits import Edit
from memoryui.lib.text import fold
from sessions.filters import lookup
from sessions.messages.blocks import parsed
from sessions.models import Event

# The action of a person's edit. A program's is "rewritten".
EDITED = "edited"

_MESSAGES_READ = 50
_SENTENCE = re.compile(r"(?:[^.!?。！？\n]|\.(?=\S))+[.!?。！？]?")
_QUESTION_OR_DENIAL = re.compile(r"[?？]$|\b(?:not|no|never)\b|n['’]t\b", re.IGNORECASE)


@dataclass(frozen=True)
class Wording:
    """A memory's text and metadata."""

    content: str
    metadata: dict[str, Any] | None

    @classmethod
    def of(cls, version: Memory | MemoryRevision) -> "Wording":
        return cls(version.content, version.metadata)

    def is_same(self, other: "Wording") -> bool:
        return self.content == other.content and exact_json.same(self.metadata or {}, other.metadata or {})


def as_value(memory: Memory, wording: Wording) -> dict[str, Any]:
    """Return a wording as one JSON value. An agent's text that is a JSON object is read as that object."""
    fields = parsed(wording.content) if memory.origin == Origin.AGENT else None
    return {"content": fields if isinstance(fields, dict) else wording.content, "metadata": wording.metadata or {}}


def as_wording(memory: Memory, value: dict[str, Any], *spellings: Wording) -> Wording:
    """Undo `as_value`. JSON keeps the layout that it has in one of `spellings`."""
    content = value["content"]
    if not isinstance(content, str):
        alike = (each.content for each in spellings if exact_json.same(as_value(memory, each)["content"], content))
        content = next(alike, None) or exact_json.dumps(content, indent=1)
    return Wording(content, value["metadata"] or None)


def edits_of(memory: Memory) -> list[Edit]:
    """Return people's edits of a memory, oldest first, in the form of `as_value`."""
    edited = list(memory.revisions.filter(action=EDITED).order_by("version"))
    if not edited:
        return []
    earlier = memory.revisions.filter(version__in=[each.version - 1 for each in edited])
    before = {each.version + 1: as_value(memory, Wording.of(each)) for each in earlier}
    return [Edit(before[each.version], as_value(memory, Wording.of(each))) for each in edited if each.version in before]


def is_guarded(memory: Memory) -> bool:
    """Return whether a memory is pinned, or still has an edit that a person made."""
    value = as_value(memory, Wording.of(memory))
    return memory.pinned or any(standing_edits.stands(edit, value) for edit in edits_of(memory))


def _scalars(value: Any) -> Iterator[Any]:
    """Yield every string, number, boolean and null in a JSON value."""
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _scalars(each)
    else:
        yield value


def _comparable_texts(content: Any) -> list[str]:
    """Return what a content says, apart from the counters and flags beside its texts."""
    texts = sorted(fold(each).strip(" .!") for each in _scalars(content) if isinstance(each, str))
    return texts or [exact_json.dumps(content, sort_keys=True)]


def says_the_same(memory: Memory, wording: Wording) -> bool:
    """Return whether a wording has the memory's texts, ignoring case, closing punctuation, counters and flags."""
    return _comparable_texts(as_value(memory, wording)["content"]) == _comparable_texts(
        as_value(memory, Wording.of(memory))["content"]
    )


def was_corrected_from(memory: Memory, wording: Wording) -> bool:
    """Return whether a person's edit replaced this text."""
    texts = _comparable_texts(as_value(memory, wording)["content"])
    return any(
        _comparable_texts(edit.before["content"]) == texts != _comparable_texts(edit.after["content"])
        for edit in edits_of(memory)
    )


def words_in(value: Any) -> set[str]:
    """Return the words and numbers in a JSON value, without its keys."""
    texts = (each if isinstance(each, str) else exact_json.dumps(each) for each in _scalars(value))
    return {word for text in texts for word in words(fold(text)) if word.isalnum()}


def _last_decided_at(memory: Memory) -> datetime:
    decisions = memory.revisions.filter(action__in=[EDITED, "deleted", DECLINED]).order_by("-version")
    return decisions.values_list("written_at", flat=True).first() or memory.updated_at


def was_said_since(memory: Memory, wanted: set[str]) -> bool:
    """Return whether the participant has stated all these words since a person last decided about the memory.

    A question or a denial states nothing.
    """
    if not wanted:
        return False
    since = _last_decided_at(memory)
    sessions = memory.space.session_set.filter(
        lookup.with_any_participant(memory.space_id, [memory.participant]), deleted_at=None, active_at__gt=since
    )
    by_them = Q(emitter_type="user", emitter_id=memory.participant)
    said = Event.objects.filter(by_them, session__in=sessions, role="user", deleted=False, occurred_at__gt=since)
    texts = said.order_by("-occurred_at").values_list("text", flat=True)[:_MESSAGES_READ]
    sentences = (sentence.strip() for text in texts for sentence in _SENTENCE.findall(text))
    stated = words_in([each for each in sentences if not _QUESTION_OR_DENIAL.search(each)])
    # "I live" is noted as "lives".
    return {word.removesuffix("s") for word in wanted} <= {word.removesuffix("s") for word in stated}
