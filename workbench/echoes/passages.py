"""Rewrites an event or a memory passage by passage. A passage is a text, a call's arguments or a tool's result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from memories.decisions import Wording
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import is_blank
from sessions.messages import replacing
from sessions.messages.blocks import parsed
from sessions.models import EventContent

Change = Callable[[Any], Any]


@dataclass(frozen=True)
class Passage:
    """A passage that repeats removed words, and what is proposed instead. Each is a text or any JSON value."""

    old: Any
    new: Any

    @property
    def text(self) -> str:
        return as_text(self.old)

    @property
    def proposed(self) -> str:
        return as_text(self.new)

    @property
    def is_json(self) -> bool:
        return not isinstance(parsed(self.old), str)

    def edited(self, text: str) -> "Passage":
        """Return the passage with a person's text in place of the proposal. Raises Invalid if it cannot stand there."""
        if text == self.proposed:
            return self
        if is_blank(text):
            raise Invalid("The text cannot be empty. Leave this one out instead.")
        if not self.is_json:
            return Passage(self.old, text)
        try:
            value = exact_json.loads(text)
        except Invalid:
            raise Invalid("This is read as JSON, so it must stay valid JSON.") from None
        if isinstance(value, dict) != isinstance(parsed(self.old), dict):
            raise Invalid("This must stay the same kind of JSON value.")
        return Passage(self.old, text if isinstance(self.old, str) else value)


def as_text(passage: Any) -> str:
    return passage if isinstance(passage, str) else exact_json.dumps(passage, indent=1)


def identity(passage: Any) -> str:
    """Return what a passage has in common with its copies. LangChain keeps a call as an object and as JSON text."""
    return exact_json.dumps(parsed(passage), sort_keys=True)


def of_event(event: EventContent, *, unknown_too: bool = False) -> list[Any]:
    """Return an event's passages, each once."""
    found: dict[str, Any] = {}

    def note(passage: Any) -> Any:
        found.setdefault(identity(passage), passage)
        return passage

    replacing.replace_passages(event, note, unknown_too=unknown_too)
    return list(found.values())


def of_memory(wording: Wording) -> list[Any]:
    """Return a memory's passages. The metadata of a store item holds the rest of its value."""
    return [wording.content, wording.metadata] if wording.metadata else [wording.content]


def as_change(passages: list[Passage]) -> Change:
    """Return the function that gives each of these passages, and its copies, the new value."""
    by_identity = {identity(passage.old): passage for passage in passages}

    def change(old: Any) -> Any:
        passage = by_identity.get(identity(old))
        if passage is None:
            return old
        if isinstance(old, str) == isinstance(passage.old, str):
            return passage.new
        return exact_json.dumps(passage.new) if isinstance(old, str) else parsed(passage.new)

    return change
