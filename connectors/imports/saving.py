"""Saves parsed conversations: a run of new ones together, and any other by itself."""

from dataclasses import dataclass
from typing import Any

from django.db import DataError, IntegrityError, transaction
from django.db.models import Max

from connectors.imports.conversation import Conversation
from connectors.imports.drafts import Draft
from connectors.imports.identities import Guess, OutsideIds, comparable_parts
from memoryui.lib import exact_json
from memoryui.lib.errors import Refused
from sessions.models import Event, Revision, Session
from sessions.services import appending, bulk, sessions
from sessions.tombstones import TombstoneFilter
from spaces.models import Space
from teams.access import Caller

_EVENTS_AT_ONCE = 500


@dataclass(frozen=True)
class Added:
    """The session and the event numbers that importing one conversation added."""

    session: Session
    is_new: bool
    sequences: list[int]


class Saver:
    """Saves the conversations of one import into a space, in their order. Call its methods in a transaction."""

    def __init__(self, caller: Caller, space: Space, participant: str | None) -> None:
        self.space = space
        self._caller = caller
        self._participant = participant
        self._identities = OutsideIds(space)

    def save_new(self, conversations: list[tuple[str, Conversation]]) -> list[Added]:
        """Save the first of these conversations, each given with its protocol, for as long as they are plainly new.

        It stops before one that the space may have already, or that is refused. That one is for `save`.
        """
        tombstone_filter = TombstoneFilter(self.space)
        guesses: list[Guess] = []
        drafts = []
        for protocol, given in conversations:
            if given.parent:  # Its parent may be among these, and must be saved first.
                break
            guesses.append(next(self._identities.guesses(protocol, given, tombstone_filter)))
            try:
                drafts.append(Draft(tombstone_filter, protocol, given, guesses[-1].outside_id, self._participant))
            except Refused:
                break
        added = self._insert(self._prepare_while_new(drafts))
        for guess in guesses[len(added) :]:
            self._identities.give_back(guess)
        return added

    def _prepare_while_new(self, drafts: list[Draft]) -> list[bulk.NewSession]:
        wanted = [(draft.protocol, draft.people[0], draft.outside_id) for draft in drafts]
        taken = bulk.taken_among(self.space, wanted)
        prepared = []
        for draft, identity in zip(drafts, wanted, strict=True):
            if identity in taken or not (items := draft.items()):
                break
            taken.add(identity)
            try:
                prepared.append(bulk.prepare(self._caller, draft.session(), items))
            except Refused:
                break
        return prepared

    def _insert(self, prepared: list[bulk.NewSession]) -> list[Added]:
        """Save all of the sessions or, if the database refuses one of them, none."""
        try:
            with transaction.atomic():
                if not bulk.insert(prepared):
                    return []
        except (DataError, IntegrityError, UnicodeError):
            return []
        return [Added(each.session, True, [event.sequence for event in each.events]) for each in prepared]

    @transaction.atomic
    def save(self, protocol: str, given: Conversation) -> Added | None:
        """Save one conversation, or the turns that its session lacks. Return None if nothing was new."""
        tombstone_filter = TombstoneFilter(self.space)
        for guess in self._identities.guesses(protocol, given, tombstone_filter):
            draft = Draft(tombstone_filter, protocol, given, guess.outside_id, self._participant)
            items = draft.items()
            same = self.space.session_set.filter(
                protocol=protocol, participant=draft.people[0], outside_id=guess.outside_id
            )
            trashed = same.filter(deleted_at__isnull=False)
            if not guess.must_agree:
                break
            # Live and trashed sessions have an index each. One query for both would read all of the space's.
            latest = same.filter(deleted_at=None).first() or trashed.order_by("deleted_at").last()
            if not _contradicts(latest, items, given.known_by or []):
                break
        if given.mirrored and (deleted_at := trashed.aggregate(last=Max("deleted_at"))["last"]):
            items = [item for item in items if item.occurred_at and item.occurred_at > deleted_at]
        if not items:
            return None
        session, is_new = sessions.get_or_insert(draft.session())
        if not is_new:  # Deleted and corrected events count as present, so an import never undoes a correction.
            present = set(session.events.values_list("outside_id", flat=True))
            items = [item for item in items if item.outside_id not in present]
            if given.speakers and not set(draft.people) <= set(session.participants):
                session = sessions.add_guests(session, draft.people)
        added: list[Event] = []
        for start in range(0, len(items), _EVENTS_AT_ONCE):
            added += appending.append_events(self._caller, session, items[start : start + _EVENTS_AT_ONCE], past=True)
        if is_new and not session.description:
            sessions.title_from_event(session, sessions.first_words(added))
        return Added(session, is_new, [event.sequence for event in added]) if added else None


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
