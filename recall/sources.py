"""Loads the events and memories that passages were cut from."""

from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple, cast
from uuid import UUID

from django.db.models import QuerySet

from memories.models import Memory
from memoryui.lib.database.instances import new_instance
from memoryui.lib.database.prepared import PreparedValues, any_of
from memoryui.lib.text import clean
from recall.models import Passage
from recall.services.indexing import is_only_text, searchable_text
from sessions.messages.truncation import without_base64
from sessions.models import Event


class Place(NamedTuple):
    """The columns of a passage that say where it is from. It is replaced with each version of its source."""

    id: int
    session_id: UUID | None
    event_id: UUID | None
    memory_id: UUID | None
    version: int
    sequence: int | None
    start: int
    end: int
    occurred_at: datetime


class _EventColumns(NamedTuple):
    role: str | None
    text: str
    call_ids: list[str]
    has_more_than_text: bool


_MEMORY_COLUMNS = [field.attname for field in Memory._meta.concrete_fields]
_EVENT_START = len(Place._fields)
_MEMORY_START = _EVENT_START + len(_EventColumns._fields)


class PassageSource:
    """A passage with the event or memory that it was cut from, and the whole text of that.

    An event's model instance is made only when it is asked for.
    """

    def __init__(self, row: tuple[Any, ...]) -> None:
        self.passage = Place(*row[:_EVENT_START])
        self._of_event = _EventColumns(*row[_EVENT_START:_MEMORY_START])
        self.role = self._of_event.role  # None for a memory.
        self.memory: Memory | None = None
        if self.passage.memory_id:
            values = dict(zip(_MEMORY_COLUMNS, row[_MEMORY_START:], strict=True))
            self.memory = new_instance(Memory, values, is_stored=True)
            self.text = clean(self.memory.content)
        elif is_only_text(self._of_event):
            self.text = without_base64(self._of_event.text)
        else:
            self.text = searchable_text(cast(Event, self.event))

    @cached_property
    def event(self) -> Event | None:
        """The event, which loads its other columns as they are read."""
        place = self.passage
        if place.event_id is None:
            return None
        known = {"id": place.event_id, "session_id": place.session_id, "sequence": place.sequence}
        known |= {"version": place.version, **self._of_event._asdict()}
        return new_instance(Event, known, is_stored=True)

    @property
    def piece(self) -> str:
        """The part of the text that the passage covers."""
        return self.text[self.passage.start : self.passage.end]


@PreparedValues
def _rows(ids: list[int]) -> QuerySet[Passage, Any]:
    of_event = [f"event__{name}" for name in _EventColumns._fields]
    of_memory = [f"memory__{name}" for name in _MEMORY_COLUMNS]
    return Passage.objects.filter(any_of("id", ids)).values_list(*Place._fields, *of_event, *of_memory)


def load(passage_ids: list[int]) -> dict[int, PassageSource]:
    """Return the sources of these passages, by id. A passage that an edit has replaced since is left out."""
    sources = map(PassageSource, _rows(passage_ids) if passage_ids else ())
    return {each.passage.id: each for each in sources}
