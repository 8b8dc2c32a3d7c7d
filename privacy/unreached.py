"""Collects the places where a redaction has to leave the text, so that its reply can name them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any, TypedDict

from memoryui.lib import exact_json
from sessions.messages.blocks import parsed
from sessions.redaction import redactor
from sessions.redaction.spellings import encoded
from sessions.redaction.spellings.matcher import Matcher

IDENTIFIERS = "identifiers"
STRUCTURE = "structure"
LONGER_NUMBERS = "longerNumbers"
FILES = "files"
UNREADABLE = "unreadable"

DESCRIPTIONS = {
    IDENTIFIERS: "It stays in ids, such as a participant's, a thread's or a store item's, by which clients find data.",
    STRUCTURE: "It stays as a role, a type, a field's name or a token count, which programs need.",
    LONGER_NUMBERS: "Its digits stay inside a longer number that is stored as a number. Redact that number whole.",
    FILES: "Images and other binary files cannot be searched, and may show it.",
    UNREADABLE: "LangGraph values that are pickled, encrypted or binary cannot be searched, and may hold it.",
}


class Entry(TypedDict):
    kind: str
    count: int
    description: str


class Unreached:
    """The places that one redaction cannot reach, by kind. A place counts once, however often it is noted."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._places: dict[str, set[Hashable]] = defaultdict(set)

    def note(self, kind: str, place: Hashable) -> None:
        self._places[kind].add(place)

    def check_id(self, identifier: str | None) -> None:
        """Note an id, if it holds the text."""
        if identifier and self._matcher.spans(identifier):
            self.note(IDENTIFIERS, identifier)

    def check_value(self, scrubbed: Any, place: Hashable) -> None:
        """Note what is left in a value from which the text has been taken out."""
        for kind in self._kinds_in(scrubbed):
            self.note(kind, place)

    def entries(self) -> list[Entry]:
        """Return the count and the description of each kind that was noted."""
        return [
            Entry(kind=kind, count=len(self._places[kind]), description=description)
            for kind, description in DESCRIPTIONS.items()
            if kind in self._places
        ]

    def _kinds_in(self, value: Any) -> Iterator[str]:
        if isinstance(value, dict):
            yield from self._kinds_in([*value, *value.values()])
        elif isinstance(value, list):
            for item in value:
                yield from self._kinds_in(item)
        elif isinstance(value, bytes):
            yield UNREADABLE
        elif isinstance(value, str):
            yield from self._kinds_in_text(value)
        elif value is not None and not isinstance(value, bool):
            digits = exact_json.dumps(value)
            if self._matcher.is_number(digits):
                yield STRUCTURE
            elif self._matcher.is_inside_number(digits):
                yield LONGER_NUMBERS

    def _kinds_in_text(self, text: str) -> Iterator[str]:
        if (held := parsed(text)) is not text:
            yield from self._kinds_in(held)
        elif file := encoded.text_file_in(text):
            yield from self._kinds_in(file[1])
        else:
            if redactor.spans_to_redact(self._matcher, text):
                yield STRUCTURE
            if encoded.holds_binary_file(text):
                yield FILES
