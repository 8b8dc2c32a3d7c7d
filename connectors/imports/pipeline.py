"""Turns conversations from outside into sessions and events. Run again, it adds only what is new."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from django.db import transaction
from django.db.models import Max

from connectors.imports.conversation import Conversation, ParsedItem, Turn, Unreadable
from connectors.imports.identities import Identities, gist, numbered
from connectors.imports.report import Report
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid, Refused
from memoryui.lib.text import is_blank
from sessions import tombstones
from sessions.identity import MAX_PARTICIPANT, anonymous_in, fingerprint
from sessions.messages import parser
from sessions.messages.parser import message_of
from sessions.models import Event, Revision, Session
from sessions.services import appending, events, sessions
from sessions.tombstones import Erased
from spaces.models import Space
from teams.access import Caller

_MAX_PEOPLE = 50
_BATCH = 500


@dataclass(frozen=True)
class Added:
    """What one conversation brought."""

    session: Session
    is_new: bool
    sequences: list[int]


Progress = Callable[[Added | None], object]


def _says_something(turn: Turn) -> bool:
    def counts(part: parser.Part) -> bool:
        if isinstance(part, parser.Attachment):
            return not part.name or bool(part.text)  # A bare file name is all that some exports keep of a chat.
        return not (isinstance(part, parser.Unknown) or (isinstance(part, parser.Text) and is_blank(part.text)))

    message = message_of(turn.body)
    return message.role not in ("system", "tool") and any(map(counts, message.parts))


def usable(found: Iterable[ParsedItem], report: Report) -> Iterator[tuple[ParsedItem, Conversation]]:
    """The conversations that hold something. The others go into the report."""
    for each in found:
        if isinstance(each.item, Unreadable):
            report.skip(each.place, each.item.reason)
        elif not (each.item.mirrored or any(map(_says_something, each.item.turns))):
            report.skip(each.place, "The conversation has no user or assistant message with content.")
        else:
            report.read_as(each.source.label if each.source else "")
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
    """Returns None if nothing was taken. `open_space` is called only once there is something to put in it.

    Each conversation is a transaction, and `progress` is called inside it.
    """
    space = identities = None
    taken = False
    for each, conversation in usable(found, report):
        assert each.source is not None
        space = space or open_space()
        identities = identities or Identities(space)
        added = None
        with transaction.atomic():
            try:
                added = _store(caller, space, each.source.name, conversation, participant, identities)
                report.sessions += added is not None and added.is_new
                report.events += len(added.sequences) if added else 0
                report.unchanged += added is None
                taken = True
            except Refused as error:
                report.skip(each.place, error.message)
                taken |= isinstance(error, Erased)
            progress(added)
    return space if taken else None


def _identified(conversation: Conversation, outside_id: str, participant: str | None) -> Conversation:
    """With its id and its people. Two people must never share a participant, so unnamed ones are told apart by id."""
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
    caller: Caller, space: Space, protocol: str, given: Conversation, participant: str | None, identities: Identities
) -> Added | None:
    guard = tombstones.TombstoneFilter(space)
    opening = next(filter(_says_something, given.turns), None)
    for guess in identities.guesses(protocol, given, opening, guard):
        outside_id = guess.outside_id
        conversation = _identified(given, outside_id, participant)
        erased = _erased_people(guard, protocol, conversation)
        people = [person for person in conversation.people if person not in erased]
        same = space.session_set.filter(protocol=protocol, participant=people[0], outside_id=outside_id)
        items = [item for item in _events(conversation) if item.emitter.id not in erased]
        bodies = guard.censored([item.body for item in items])
        items = [replace(item, body=body) for item, body in zip(items, bodies, strict=True)]
        if not (guess.must_agree and _contradicts(same.order_by("deleted_at").last(), items)):
            break
    if given.mirrored and (deleted_at := same.aggregate(last=Max("deleted_at"))["last"]):
        items = [item for item in items if item.occurred_at and item.occurred_at > deleted_at]
    if not items:
        return None
    title, metadata = guard.censored([conversation.title, conversation.metadata])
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


def _erased_people(guard: tombstones.TombstoneFilter, protocol: str, conversation: Conversation) -> set[str]:
    """Raises Erased if nobody is left."""
    caller = [conversation.parent[0]] if conversation.parent else []
    erased = guard.erased_among([*conversation.people, *caller], conversation.started_at)
    if (
        erased >= set(conversation.people)
        or erased & set(caller)
        or guard.was_erased(protocol, conversation.outside_id or "")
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


def _contradicts(session: Session | None, items: list[appending.NewEvent]) -> bool:
    """Whether the session holds other words for one of these turns, going by what was first imported."""
    if session is None:
        return False
    first = dict(session.events.filter(version=1).values_list("outside_id", "body_json"))
    first |= Revision.objects.filter(session=session, version=1).values_list("event__outside_id", "body_json")
    return any(
        not exact_json.same(gist(exact_json.loads(first[item.outside_id])), gist(item.body))
        for item in items
        if item.outside_id in first
    )


def _events(conversation: Conversation) -> Iterator[appending.NewEvent]:
    seen: Counter[str] = Counter()
    time = conversation.started_at
    for position, turn in enumerate(conversation.turns):
        role = message_of(turn.body).role
        time = turn.occurred_at or time
        yield appending.NewEvent(
            turn.body,
            events.Emitter("user", turn.person or conversation.people[0])
            if role == "user"
            else events.Emitter("agent"),
            "tool_output" if role == "tool" else "message",
            occurred_at=time,
            outside_id=numbered(turn.outside_id or f"@{position}", seen),
        )
