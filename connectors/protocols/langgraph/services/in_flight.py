"""Refuses what a run writes about someone who was erased after it began."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from connectors.protocols.langgraph import ownership
from connectors.protocols.langgraph.models import PROTOCOL, Checkpoint
from connectors.protocols.langgraph.services import store
from privacy.participant_data import ParticipantData
from sessions import tombstones
from sessions.tombstones import Erased
from spaces.models import Space
from teams.access import Caller

# A client that does not tell its run's age is refused for this long, if a run was under way at the erasure.
_PATIENCE = timedelta(minutes=10)


def note_runs(held: ParticipantData) -> None:
    """Remember if a participant is being erased while one of their threads has a node still to run."""
    heads = Checkpoint.objects.filter(
        thread__session__in=held.own | held.shared, namespace="", checkpoint_id=F("thread__head")
    )
    if any(heads.filter(at__gt=timezone.now() - _PATIENCE).values_list("next", flat=True)):
        tombstones.for_run(held.space, PROTOCOL, held.participant)


def erased_owner(
    guard: tombstones.TombstoneFilter, labels: list[str], writer: str | None, began_at: datetime | None
) -> str | None:
    """Return the person, erased since `began_at`, who wrote an item or in whose place it is."""
    erased = guard.erased_among([*labels, *filter(None, [writer])], began_at)
    if not erased:
        return None
    if writer in erased:
        return writer
    named = ownership.person_named_by(labels, erased | ownership.participants_among(guard.space, labels))
    if named is None or named not in erased:
        return None
    return named if writer is None or ownership.is_addressed_to(labels, named, writer) else None


def _is_refused(guard: tombstones.TombstoneFilter, put: store.Put, began_at: datetime | None) -> bool:
    if began_at is not None:
        labels = ownership.labels_of(put.namespace, put.key)
        return erased_owner(guard, labels, put.participant, began_at) is not None
    if not put.participant or not guard.had_run(PROTOCOL, put.participant, since=timezone.now() - _PATIENCE):
        return False
    return not ownership.participants_among(guard.space, [put.participant])  # A new run would have opened a thread.


@transaction.atomic
def put_item(caller: Caller, space: Space, put: store.Put, began_at: datetime | None) -> None:
    """Write an item for a run. An erasure waits until it is written, and then takes it."""
    guard = tombstones.TombstoneFilter(space)
    if guard.is_needed and _is_refused(guard, put, began_at):
        raise Erased
    store.put_item(caller, space, put)


def stands_in_for_erased(guard: tombstones.TombstoneFilter, name: str, began_at: datetime | None) -> bool:
    """Return whether an unclaimed item's stand-in is for the place of an erased person."""
    first, *labels = name.split("/")
    return first == ownership.UNCLAIMED and bool(labels) and erased_owner(guard, labels, None, began_at) is not None
