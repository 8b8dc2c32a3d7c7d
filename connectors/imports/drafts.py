"""Works out what a parsed conversation becomes in a space: its people, its events and its session. It saves nothing."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from connectors.imports.conversation import Conversation
from connectors.imports.identities import numbered
from memoryui.lib.errors import Invalid
from sessions import tombstones
from sessions.identity import MAX_PARTICIPANT, anonymous_in, fingerprint
from sessions.models import Session
from sessions.services import sessions
from sessions.services.appending import NewEvent
from sessions.services.events import Emitter
from sessions.tombstones import Erased, TombstoneFilter

_MAX_PEOPLE = 50
_MAX_TITLE = 1000


class Draft:
    """A conversation under one outside id, without what has been erased or redacted in the space.

    Making one raises Refused if the conversation must be left out. It holds while its filter's transaction lasts.
    """

    def __init__(
        self,
        tombstone_filter: TombstoneFilter,
        protocol: str,
        given: Conversation,
        outside_id: str,
        participant: str | None,
    ) -> None:
        self._filter = tombstone_filter
        self._conversation = _with_id_and_people(given, outside_id, participant)
        self._erased = _erased_people(tombstone_filter, protocol, self._conversation)
        self.protocol = protocol
        self.outside_id = outside_id
        self.people = [person for person in self._conversation.people if person not in self._erased]

    def items(self) -> list[NewEvent]:
        """Return the events to add."""
        items = [item for item in _events(self._conversation) if item.emitter.id not in self._erased]
        bodies = self._filter.censored([item.body for item in items])
        pairs = zip(items, bodies, strict=True)
        return [item if body is item.body else replace(item, body=body) for item, body in pairs]

    def session(self) -> Session:
        """Return the session to create, unsaved."""
        conversation = self._conversation
        title, metadata = self._filter.censored([conversation.title, conversation.metadata])
        for person in self._erased:
            title, metadata = tombstones.without_name([title, metadata], person)
        return sessions.build_from_outside(
            self._filter.space,
            protocol=self.protocol,
            participant=self.people[0],
            guests=self.people[1:],
            outside_id=self.outside_id,
            description=title and title[:_MAX_TITLE],
            metadata=metadata or None,
            created_at=conversation.started_at,
            parent=self._parent(),
            off_record=conversation.off_record,
        )

    def _parent(self) -> Session | None:
        if self._conversation.parent is None:
            return None
        participant, outside_id = self._conversation.parent
        return self._filter.space.session_set.filter(
            protocol=self.protocol, participant=participant, outside_id=outside_id, deleted_at=None
        ).first()


def _with_id_and_people(conversation: Conversation, outside_id: str, participant: str | None) -> Conversation:
    """Return the conversation with its outside id and participants set.

    Two people must never share a participant, so unnamed ones are told apart by the conversation's id.
    """
    own = fingerprint(outside_id)[:12]
    people = conversation.people or [participant or anonymous_in(outside_id)]
    turns = conversation.turns
    if participant and len(conversation.speakers) == 1:
        turns = [replace(turn, person=None) for turn in turns]
    elif conversation.speakers:
        people = [f"dialogue-{own}/{name}" for name in conversation.speakers]
        turns = [replace(turn, person=turn.person and f"dialogue-{own}/{turn.person}") for turn in turns]
    if len(people) > _MAX_PEOPLE or any(len(person) > MAX_PARTICIPANT for person in people):
        raise Invalid(
            f"A conversation has at most {_MAX_PEOPLE} people, with names of at most {MAX_PARTICIPANT} characters."
        )
    return replace(conversation, outside_id=outside_id, people=people, turns=turns)


def _erased_people(tombstone_filter: TombstoneFilter, protocol: str, conversation: Conversation) -> set[str]:
    """Return the conversation's people who were erased. Raises Erased if it must be left out altogether."""
    caller = [conversation.parent[0]] if conversation.parent else []
    erased = tombstone_filter.erased_among([*conversation.people, *caller], conversation.started_at)
    if (
        erased >= set(conversation.people)
        or erased & set(caller)
        or tombstone_filter.was_erased(protocol, conversation.outside_id or "")
    ):
        raise Erased
    return erased


def _events(conversation: Conversation) -> Iterator[NewEvent]:
    seen: Counter[str] = Counter()
    time = conversation.started_at
    for position, turn in enumerate(conversation.turns):
        role = turn.message.role
        time = turn.occurred_at or time
        emitter = Emitter("user", turn.person or conversation.people[0]) if role == "user" else Emitter("agent")
        yield NewEvent(
            turn.body,
            emitter,
            "tool_output" if role == "tool" else "message",
            occurred_at=time,
            outside_id=numbered(turn.outside_id or f"@{position}", seen),
        )
