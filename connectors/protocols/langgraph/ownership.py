"""Decides which participant a LangGraph store item belongs to.

That follows from who wrote it and where, and never from an id that its value happens to hold.
"""

from collections.abc import Collection

from sessions.filters import lookup
from sessions.identity import MAX_PARTICIPANT
from spaces.models import Space

# An item that nobody has claimed is under a stand-in participant: this word and its namespace, joined by slashes.
UNCLAIMED = "store"

# Labels which say that the next one is a person's id, and labels which say that it is something else's.
_PERSON_WORDS = ("user", "participant", "customer", "member", "person", "people", "profile")
_OTHER_WORDS = (
    *("org", "organization", "organisation", "tenant", "team", "workspace", "project", "app"),
    *("agent", "assistant", "thread", "session", "run", "doc", "document", "product", "order", "ticket"),
)


def as_label(participant: str) -> str:
    """Return a participant's id as a label. That cannot hold a full stop, so an e-mail address has hyphens."""
    return participant.replace(".", "-") if "@" in participant else participant


def _base_word(label: str) -> str:
    return label.lower().removesuffix("_id").removesuffix("s")


def labels_of(namespace: list[str], key: str) -> list[str]:
    """Return the parts of an address that can name its owner.

    The key is one only in a table of people, such as `("users",)`, where it stands in place of a last label.
    """
    is_table_of_people = len(namespace) == 1 and _base_word(namespace[0]) in _PERSON_WORDS
    return [*namespace, key] if is_table_of_people and 0 < len(key) <= MAX_PARTICIPANT else namespace


def stand_in_for(labels: list[str]) -> str:
    """Return the participant of an unclaimed item."""
    return "/".join([UNCLAIMED, *labels])


def participants_among(space: Space, labels: Collection[str]) -> set[str]:
    """Return the labels that are the id of someone with a session in the space."""
    sessions = space.session_set.filter(lookup.with_any_participant(space.id, list(labels)))
    listed = sessions.values_list("participant", "guests").distinct()
    return {name for first, guests in listed for name in (first, *guests) if name in labels}


def _labels_after_person_word(labels: list[str]) -> list[str]:
    """Return the labels that follow a word such as "users"."""
    return [
        label for position, label in enumerate(labels) if position and _base_word(labels[position - 1]) in _PERSON_WORDS
    ]


def person_named_by(labels: list[str], people: Collection[str]) -> str | None:
    """Return which of `people` an address belongs to, if any.

    Where several labels could be a person's id, the one after a word such as "users" is, or else the first. In
    `("users", "2", "notes", "1")` that is 2, even if only 1 is among `people`.
    """
    has_numbers = any(label.isdecimal() and label in people for label in labels)
    possible = [
        label
        for position, label in enumerate(labels)
        if (label in people or (has_numbers and label.isdecimal()))
        and not (position and _base_word(labels[position - 1]) in _OTHER_WORDS)
    ]
    after_person_word = [label for label in _labels_after_person_word(labels) if label in possible]
    chosen = next(iter(after_person_word or possible), None)
    return chosen if chosen in people else None


def is_addressed_to(labels: list[str], person: str, writer: str) -> bool:
    """Return whether `writer` put an item in another person's place, as in `("users", person)`."""
    return as_label(writer) not in labels and _labels_after_person_word(labels)[:1] == [as_label(person)]


def owner_of(space: Space, namespace: list[str], key: str, writer: str | None) -> str:
    """Return the participant of a new item. `writer` is the one whose run puts it."""
    labels = labels_of(namespace, key)
    if writer and (as_label(writer) in labels or not _labels_after_person_word(labels)):
        return writer
    named = person_named_by(labels, participants_among(space, labels))
    if writer:
        return named if named and is_addressed_to(labels, named, writer) else writer
    return named or stand_in_for(labels)
