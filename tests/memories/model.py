"""The small model that the state machine compares memories with: what was said and decided, and what follows."""

from dataclasses import dataclass, field

from tests.support import api as wire
from tests.support.api import ok

HOMES = ["I live in Paris.", "I live in Oslo.", "I live in Lisbon."]  # Only one of these is true at a time.
ALLERGIES = ["I am allergic to peanuts.", "I am allergic to shellfish."]


@dataclass(eq=False)
class Message:
    """One event. `versions` has each version's fact, or None for a deletion, and the tick at which it was written."""

    session: "Conversation"
    sequence: int
    said: int
    versions: list[tuple[str | None, int]]
    original: "Message | None" = None

    @property
    def fact(self):
        return self.versions[-1][0]

    @property
    def text(self):
        """What the server holds for it now."""
        return self.fact and ok(self.session.api.get(f"events/{self.sequence}/"))["body"]["content"]

    @property
    def is_inherited(self):
        return self.original is not None and self.fact == self.versions[0][0]

    @property
    def heard(self):
        """When its present words first reached the server."""
        if self.is_inherited:
            return self.original.first_heard(self.fact)
        return self.first_heard(self.fact)

    def first_heard(self, fact):
        if self.original is not None and fact == self.versions[0][0]:
            return self.original.first_heard(fact)
        return next(tick for text, tick in self.versions if text == fact)

    @property
    def stands(self):
        if self.fact is None:
            return False
        if self.is_inherited:
            return self.original.fact == self.fact and self.original.stands
        return not (self.original is not None and self.session.in_trash)


@dataclass(eq=False)
class Conversation:
    api: wire.Api
    person: str
    messages: list[Message] = field(default_factory=list)
    in_trash: bool = False
    log: list[str] | None = None  # What its file says, if it was imported.
    forked_from: "Conversation | None" = None

    def descends_from(self, other):
        return self is other or (self.forked_from is not None and self.forked_from.descends_from(other))


@dataclass
class Person:
    """What people decided about one participant's memories."""

    rejected: set[str] = field(default_factory=set)
    pinned: set[str] = field(default_factory=set)
    deleted: dict[str, int] = field(default_factory=dict)  # The tick of each fact's latest deletion.


@dataclass
class Fix:
    """A fix of echoes: the fact that it took out, and the text that it gave each message."""

    change_id: str
    mistake: str
    texts: dict[Message, str]


def vouched_for(person, messages):
    """The pinned facts that are still said somewhere. A pin outlasts the deletion of a fork."""

    def is_said(message):
        if message.is_inherited:
            return message.original.fact == message.fact and is_said(message.original)
        return message.fact is not None

    return person.pinned & {message.fact for message in messages if is_said(message)}


def is_deleted(person, message):
    return message.heard < person.deleted.get(message.fact, -1)


def left_open(person, messages):
    """The facts that the rules do not settle: an old message was altered to say one after its memory was deleted."""
    altered = {
        each.fact for each in messages if each.stands and each.said < person.deleted.get(each.fact, -1) < each.heard
    }
    return altered | (set(HOMES) if altered & set(HOMES) else set())


def allowed(person, messages):
    """The facts that may reach an agent, however much has been read."""
    standing = {each.fact for each in messages if each.stands and not is_deleted(person, each)}
    return (standing - person.rejected) | vouched_for(person, messages)


def expected(person, messages):
    """The facts that must reach an agent, once everything has been read."""
    known = allowed(person, messages)
    homes = [each for each in messages if each.stands and each.fact in HOMES and each.fact not in person.rejected]
    latest = sorted(homes, key=lambda each: (each.said, each.heard))[-1:]
    pinned = vouched_for(person, messages) & set(HOMES)
    home = pinned or {each.fact for each in latest if not is_deleted(person, each)}
    return (known - set(HOMES)) | home
