"""The interface that each kind of item in the inbox implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal
from uuid import UUID

from django.db.models import QuerySet

from memoryui.lib.errors import Invalid, StaleVersion
from spaces.models import Space
from teams.access import Caller

# What an undo needs, as plain JSON. It travels through the page, so it holds no memory's or message's text.
Change = dict[str, Any]


class AlreadyDecided(StaleVersion):
    """The item has left the inbox since it was shown."""

    def __init__(self) -> None:
        super().__init__("Someone else has dealt with it, or it no longer needs a decision.")


class UnreadableItem(Invalid):
    def __init__(self) -> None:
        super().__init__("That is not an item of the inbox. Reload the page.")


@dataclass(frozen=True)
class Action:
    """One button of a row."""

    name: str
    label: str
    key: str
    done: str  # Follows the number of items in the announcement: "2 memories approved".
    answer: Literal["yes", "no"] | None = None  # Which of "Yes to all" and "No to all" stands for it.
    is_dangerous: bool = False


@dataclass(frozen=True)
class Link:
    label: str
    url: str


@dataclass(frozen=True)
class Filters:
    """What narrows a list, beside its kind."""

    assignee_id: UUID | None = None
    session_id: UUID | None = None
    check: str = ""  # One of `workbench.models.Kind`.


@dataclass(frozen=True)
class Row:
    """One item as it is shown."""

    kind: "ItemKind"
    id: object
    state: str  # What the person sees of it, such as a version. A decision is refused if that has changed.
    title: str
    actions: tuple[Action, ...]
    details: dict[str, Any] = field(default_factory=dict)  # For the kind's template.

    @cached_property
    def token(self) -> str:
        """The value that a decision posts."""
        return f"{self.kind.name}:{self.id}:{self.state}"

    @property
    def anchor(self) -> str:
        """What names it on the page, whatever its state."""
        return f"{self.kind.name}-{self.id}"


class ItemKind(ABC):
    """One kind of item: how to find it, show it, decide about it and take that back."""

    name: str
    label: str  # On each row's badge.
    icon: str
    tone = "warn"
    nouns: tuple[str, str]  # Singular and plural.
    template: str  # Renders the row's `details`.
    actions: tuple[Action, ...]
    can_be_assigned = False

    @abstractmethod
    def waiting(self, space: Space, filters: Filters) -> QuerySet[Any]:
        """Return the items, newest first. An index must give them in that order, so that a slice reads no more."""

    @abstractmethod
    def rows(self, space: Space, items: QuerySet[Any]) -> list[Row]:
        """Return the rows for a slice of `waiting`."""

    @abstractmethod
    def decide(self, caller: Caller, space: Space, item_id: str, state: str, action: Action) -> Change:
        """Carry out an action, and return what `undo` needs. Raises Conflict or NotFound if the item has moved on."""

    @abstractmethod
    def undo(self, caller: Caller, space: Space, change: Change) -> None:
        """Put things back as they were before a decision. Raises Conflict or NotFound if they have moved on."""

    def next_step(self, change: Change) -> Link | None:
        """Return where a person may want to go after a decision."""
        return None


def numbers_in(text: str, count: int) -> list[int]:
    """Return the `count` whole numbers of a token's id or state, which are joined by colons."""
    parts = text.split(":")
    if len(parts) != count or not all(part.isascii() and part.isdigit() and len(part) < 18 for part in parts):
        raise UnreadableItem
    return [int(part) for part in parts]
