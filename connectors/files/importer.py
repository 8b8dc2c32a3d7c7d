"""Turns a file's conversations into sessions and events. Run again, it adds only what is new."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import IO

from django.db import transaction

from connectors.files.conversation import Conversation, Format, Turn, Unreadable, fingerprint
from connectors.files.formats import FORMATS
from connectors.files.records import read_records
from memoryui.lib.errors import Invalid, Refused
from memoryui.lib.text import is_blank
from sessions import messages, tombstones
from sessions.models import Event, Session
from sessions.services import events, sessions
from spaces.models import Space
from teams.access import Caller
from teams.models import Route
from teams.services import audit

MAX_PARTICIPANT = 255
_MAX_PROBLEMS = 100
_BATCH = 500
_BLANK = Event(type="message", emitter_type="agent")


class _Erased(Refused):
    """The file was read as it should be, so this is no failure."""


@dataclass
class Report:
    sessions: int = 0
    events: int = 0
    unchanged: int = 0  # Conversations that were all there already.
    skipped: int = 0
    problems: list[str] = field(default_factory=list)  # Why, for the first of the skipped.

    def skip(self, place: str, reason: str) -> None:
        self.skipped += 1
        if len(self.problems) < _MAX_PROBLEMS:
            self.problems.append(f"{place}: {reason}")


def import_file(
    caller: Caller,
    open_space: Callable[[], Space],
    file: IO[bytes],
    report: Report,
    *,
    participant: str | None = None,
    encoding: str | None = None,
    progress: Callable[[], object] = lambda: None,
) -> Space:
    """Fills `report`. `open_space` is called only once there is something to put in it.

    Each conversation is a transaction, and `progress` is called inside it.
    """
    if participant is not None and not 1 <= len(participant) <= MAX_PARTICIPANT:
        raise Invalid(f"A participant has 1 to {MAX_PARTICIPANT} characters.")
    caller, space, imported = replace(caller, route=Route.IMPORT), None, False
    for place, source, conversation in _conversations(file, encoding, report):
        space = space or open_space()
        with transaction.atomic():
            try:
                is_new, added = _store(caller, space, source, conversation, participant)
                report.sessions += is_new
                report.events += added
                report.unchanged += not added
                imported = True
            except Refused as error:
                report.skip(place, error.message)
                imported |= isinstance(error, _Erased)
            progress()
    if space is None or not imported:
        formats = " and ".join(each.label for each in FORMATS)
        why = report.problems[0] if report.problems else "It holds no records."
        raise Invalid(f"Nothing could be imported. {why} MemoryUI reads {formats}.")
    counts = {"sessions": report.sessions, "events": report.events, "skipped": report.skipped}
    audit.record(caller, "space.imported", space_id=space.id, session_id=None, **counts)
    return space


def _conversations(file: IO[bytes], encoding: str | None, report: Report) -> Iterator[tuple[str, Format, Conversation]]:
    """Those that can be read, each with an outside id."""
    seen: Counter[str] = Counter()
    for record in read_records(file, encoding):
        source = None if record.problem else next((each for each in FORMATS if each.matches(record.value)), None)
        if source is None:
            report.skip(record.place, record.problem or "No messages were found in it.")
            continue
        try:
            for item in source.read(record.value):
                if isinstance(item, Unreadable):
                    report.skip(record.place, item.reason)
                elif not any(map(_says_something, item.turns)):
                    report.skip(record.place, "The conversation has no user or assistant message with content.")
                else:
                    identity = item.outside_id or fingerprint([turn.body for turn in item.turns])
                    yield record.place, source, replace(item, outside_id=_numbered(identity, seen))
        except RecursionError:
            report.skip(record.place, "Its JSON is nested too deeply.")


def _numbered(identity: str, seen: Counter[str]) -> str:
    """Equal text is not a duplicate: the second copy in a file is a second conversation, or a second turn."""
    identity = identity if len(identity) <= 200 else fingerprint(identity)
    seen[identity] += 1
    return identity if seen[identity] == 1 else f"{identity}#{seen[identity]}"


def _says_something(turn: Turn) -> bool:
    message = messages.read(_BLANK, turn.body)
    parts = [part for part in message.parts if not (isinstance(part, messages.Text) and is_blank(part.text))]
    return message.role not in ("system", "tool") and any(not isinstance(part, messages.Unknown) for part in parts)


@transaction.atomic
def _store(
    caller: Caller, space: Space, source: Format, conversation: Conversation, participant: str | None
) -> tuple[bool, int]:
    """Whether the session is new, and how many events it gained."""
    assert conversation.outside_id is not None
    # Two people must never share a participant, so a file that names nobody gets one for each conversation.
    people = conversation.people or [participant or f"anonymous-{fingerprint(conversation.outside_id)[:12]}"]
    if len(people) > 50 or any(len(person) > MAX_PARTICIPANT for person in people):
        raise Invalid(f"A conversation has at most 50 people, with names of at most {MAX_PARTICIPANT} characters.")
    guard = tombstones.Guard(space)
    erased = guard.erased_among(people, conversation.started_at)
    if erased == set(people) or guard.was_erased(source.name, conversation.outside_id):
        raise _Erased("Its participant was erased from this space.")
    people = [person for person in people if person not in erased]
    title, metadata = guard.censored([conversation.title, conversation.metadata])
    for person in erased:
        title, metadata = tombstones.without_name([title, metadata], person)
    session, is_new = sessions.session_from_outside(
        space,
        protocol=source.name,
        participant=people[0],
        guests=people[1:],
        outside_id=conversation.outside_id,
        description=title and title[:1000],
        metadata=metadata or None,
        created_at=conversation.started_at,
    )
    # Deleted and corrected events count as present, so an import never undoes a correction.
    present = set() if is_new else set(session.events.values_list("outside_id", flat=True))
    new = [item for item in _events(session, conversation) if item.outside_id not in present]
    new = [item for item in new if item.emitter.id not in erased]
    new = [
        replace(item, body=body) for item, body in zip(new, guard.censored([item.body for item in new]), strict=True)
    ]
    added: list[Event] = []
    for start in range(0, len(new), _BATCH):
        added += events.append_events(caller, session, new[start : start + _BATCH], past=True)
    if is_new and not conversation.title:
        sessions.describe_by(session, next((event for event in added if event.role == "user" and event.text), None))
    return is_new, len(added)


def _events(session: Session, conversation: Conversation) -> Iterator[events.NewEvent]:
    seen: Counter[str] = Counter()
    time = conversation.started_at
    for position, turn in enumerate(conversation.turns):
        role, time = messages.read(_BLANK, turn.body).role, turn.occurred_at or time
        yield events.NewEvent(
            turn.body,
            events.Emitter("user", turn.person or session.participant) if role == "user" else events.Emitter("agent"),
            "tool_output" if role == "tool" else "message",
            occurred_at=time,
            outside_id=_numbered(turn.outside_id or f"@{position}", seen),
        )
