"""Turns conversations from outside into sessions and events. Run again, it adds only what is new."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from django.db import transaction
from django.db.models import Max

from connectors.imports.conversation import Conversation, ParsedItem, Turn, Unreadable
from connectors.imports.identities import OutsideIds, comparable_parts, numbered
from connectors.imports.report import Report
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid, Refused
from memoryui.lib.text import is_blank
from sessions import tombstones
from sessions.identity import MAX_PARTICIPANT, anonymous_in, fingerprint
from sessions.messages.parser import message_of
from sessions.messages.parts import Attachment, Part, Text, Unknown
from sessions.models import Event, Revision, Session
from sessions.services import appending, events, sessions
from sessions.tombstones import Erased
from spaces.models import Space
from teams.access import Caller

_MAX_PEOPLE = 50
_BATCH = 500


@dataclass(frozen=True)
class Added:
    """The session and the event numbers that importing one conversation added."""

    session: Session
    is_new: bool
    sequences: list[int]


Progress = Callable[[Added | None], object]


def _has_content(turn: Turn) -> bool:
    """Return whether the turn is a user's or assistant's message with some content."""

    def counts(part: Part) -> bool:
        if isinstance(part, Attachment):
            return not part.name or bool(part.text)  # A bare file name is all that some exports keep of a chat.
        return not (isinstance(part, Unknown) or (isinstance(part, Text) and is_blank(part.text)))

    message = message_of(turn.body)
    return message.role not in ("system", "tool") and any(map(counts, message.parts))


def is_importable(each: ParsedItem) -> bool:
    """Return whether the item is a conversation that has content."""
    return isinstance(each.item, Conversation) and (each.item.mirrored or any(map(_has_content, each.item.turns)))


def was_imported(space: Space, each: ParsedItem) -> bool:
    """Return whether an earlier import brought this conversation, or its beginning, into the space.

    That holds too if it has been erased since.
    """
    assert each.source is not None
    assert isinstance(each.item, Conversation)
    protocol = each.source.name
    tombstone_filter = tombstones.TombstoneFilter(space)
    opening = next(filter(_has_content, each.item.turns), None)
    guesses = OutsideIds(space).guesses(protocol, each.item, opening, tombstone_filter)
    ids = [guess.outside_id for guess in guesses]
    return (
        space.session_set.filter(protocol=protocol, outside_id__in=ids, deleted_at=None).exists()
        or any(tombstone_filter.was_erased(protocol, outside_id) for outside_id in ids)
        or bool(tombstone_filter.erased_among([anonymous_in(outside_id) for outside_id in ids], None))
    )


def importable(found: Iterable[ParsedItem], report: Report) -> Iterator[tuple[ParsedItem, Conversation]]:
    """Yield the conversations that have content, and report the other items as skipped."""
    for each in found:
        if isinstance(each.item, Unreadable):
            report.skip(each.place, each.item.reason)
        elif not is_importable(each):
            report.skip(each.place, "The conversation has no user or assistant message with content.")
        else:
            report.add_format(each.source.label if each.source else "")
            report.branches += each.item.left_on_branches
            yield each, each.item


def import_conversations(
    caller: Caller,
    open_space: Callable[[], Space],
    found: Iterable[ParsedItem],
    report: Report,
    *,
    participant: str | None = None,
    progress: Progress = lambda _: None,
) -> Space | None:
    """Save parsed conversations as sessions and events. Return the space, or None if none was accepted.

    `open_space` is called only once there is something to put in the space. Each conversation is a transaction, and
    `progress` is called inside it.
    """
    space = None
    identities = None
    any_accepted = False
    for each, conversation in importable(found, report):
        assert each.source is not None
        space = space or open_space()
        identities = identities or OutsideIds(space)
        added = None
        with transaction.atomic():
            try:
                added = _store(caller, space, each.source.name, conversation, participant, identities)
                if added is None:
                    report.unchanged += 1
                else:
                    report.sessions += 1 if added.is_new else 0
                    report.events += len(added.sequences)
                any_accepted = True
            except Refused as error:
                report.skip(each.place, error.message)
                if isinstance(error, Erased):
                    any_accepted = True
            progress(added)
    return space if any_accepted else None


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


@transaction.atomic
def _store(
    caller: Caller, space: Space, protocol: str, given: Conversation, participant: str | None, identities: OutsideIds
) -> Added | None:
    """Save one conversation, or the turns that its session lacks. Return None if nothing was new."""
    tombstone_filter = tombstones.TombstoneFilter(space)
    opening = next(filter(_has_content, given.turns), None)
    for guess in identities.guesses(protocol, given, opening, tombstone_filter):
        outside_id = guess.outside_id
        conversation = _with_id_and_people(given, outside_id, participant)
        erased = _erased_people(tombstone_filter, protocol, conversation)
        people = [person for person in conversation.people if person not in erased]
        same = space.session_set.filter(protocol=protocol, participant=people[0], outside_id=outside_id)
        items = [item for item in _events(conversation) if item.emitter.id not in erased]
        bodies = tombstone_filter.censored([item.body for item in items])
        items = [replace(item, body=body) for item, body in zip(items, bodies, strict=True)]
        if not (guess.must_agree and _contradicts(same.order_by("deleted_at").last(), items, given.known_by or [])):
            break
    if given.mirrored and (deleted_at := same.aggregate(last=Max("deleted_at"))["last"]):
        items = [item for item in items if item.occurred_at and item.occurred_at > deleted_at]
    if not items:
        return None
    title, metadata = tombstone_filter.censored([conversation.title, conversation.metadata])
    for person in erased:
        title, metadata = tombstones.without_name([title, metadata], person)
    session, is_new = sessions.session_from_outside(
        space,
        protocol=protocol,
        participant=people[0],
        guests=people[1:],
        outside_id=outside_id,
        description=title and title[:1000],
        metadata=metadata or None,
        created_at=conversation.started_at,
        parent=_parent(space, protocol, conversation),
        off_record=conversation.off_record,
    )
    if not is_new:  # Deleted and corrected events count as present, so an import never undoes a correction.
        present = set(session.events.values_list("outside_id", flat=True))
        items = [item for item in items if item.outside_id not in present]
        if conversation.speakers and not set(people) <= set(session.participants):
            session = sessions.add_guests(session, people)
    added: list[Event] = []
    for start in range(0, len(items), _BATCH):
        added += appending.append_events(caller, session, items[start : start + _BATCH], past=True)
    if is_new and not title:
        sessions.title_from_event(
            session, next((event for event in added if event.role == "user" and event.text), None)
        )
    return Added(session, is_new, [event.sequence for event in added]) if added else None


def _erased_people(tombstone_filter: tombstones.TombstoneFilter, protocol: str, conversation: Conversation) -> set[str]:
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


def _parent(space: Space, protocol: str, conversation: Conversation) -> Session | None:
    if conversation.parent is None:
        return None
    participant, outside_id = conversation.parent
    return space.session_set.filter(
        protocol=protocol, participant=participant, outside_id=outside_id, deleted_at=None
    ).first()


def _contradicts(session: Session | None, items: list[appending.NewEvent], in_file: list[dict[str, Any]]) -> bool:
    """Return whether the session holds other words for one of these turns, going by what was first imported.

    A session may hold a turn as the file has it, by its position in `in_file`, where a format now converts it.
    """
    if session is None:
        return False
    first = dict(session.events.filter(version=1).values_list("outside_id", "body_json"))
    first |= Revision.objects.filter(session=session, version=1).values_list("event__outside_id", "body_json")
    unconverted: dict[str | None, dict[str, Any]] = {f"@{position}": each for position, each in enumerate(in_file)}
    for item in items:
        if item.outside_id in first:
            stored = comparable_parts(exact_json.loads(first[item.outside_id]))
            forms = (item.body, unconverted.get(item.outside_id, item.body))
            if not any(exact_json.same(stored, comparable_parts(body)) for body in forms):
                return True
    return False


def _events(conversation: Conversation) -> Iterator[appending.NewEvent]:
    seen: Counter[str] = Counter()
    time = conversation.started_at
    for position, turn in enumerate(conversation.turns):
        role = message_of(turn.body).role
        time = turn.occurred_at or time
        if role == "user":
            emitter = events.Emitter("user", turn.person or conversation.people[0])
        else:
            emitter = events.Emitter("agent")
        yield appending.NewEvent(
            turn.body,
            emitter,
            "tool_output" if role == "tool" else "message",
            occurred_at=time,
            outside_id=numbered(turn.outside_id or f"@{position}", seen),
        )
