"""Refuses the store writes of a LangGraph run about a participant who was erased after the run began."""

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
_ASSUMED_RUN_LENGTH = timedelta(minutes=10)


def note_runs(participant_data: ParticipantData) -> None:
    """Remember if a participant is being erased while one of their threads has a node still to run."""
    heads = Checkpoint.objects.filter(
        thread__session__in=participant_data.own | participant_data.shared,
        namespace="",
        checkpoint_id=F("thread__head"),
    )
    if any(heads.filter(at__gt=timezone.now() - _ASSUMED_RUN_LENGTH).values_list("next", flat=True)):
        tombstones.record_run_in_progress(participant_data.space, PROTOCOL, participant_data.participant)


def erased_owner(
    tombstone_filter: tombstones.TombstoneFilter, labels: list[str], writer: str | None, began_at: datetime | None
) -> str | None:
    """Return the person, erased since `began_at`, who wrote an item or in whose place it is."""
    erased = tombstone_filter.erased_among([*labels, *filter(None, [writer])], began_at)
    if not erased:
        return None
    if writer in erased:
        return writer
    named = ownership.person_named_by(labels, erased | ownership.participants_among(tombstone_filter.space, labels))
    if named is None or named not in erased:
        return None
    return named if writer is None or ownership.is_addressed_to(labels, named, writer) else None


def _is_refused(tombstone_filter: tombstones.TombstoneFilter, put: store.Put, began_at: datetime | None) -> bool:
    if began_at is not None:
        labels = ownership.labels_of(put.namespace, put.key)
        return erased_owner(tombstone_filter, labels, put.participant, began_at) is not None
    if not put.participant or not tombstone_filter.had_run(
        PROTOCOL, put.participant, since=timezone.now() - _ASSUMED_RUN_LENGTH
    ):
        return False
    return not ownership.participants_among(
        tombstone_filter.space, [put.participant]
    )  # A new run would have opened a thread.


@transaction.atomic
def put_item(caller: Caller, space: Space, put: store.Put, began_at: datetime | None) -> None:
    """Write an item for a run. An erasure waits until it is written, and then takes it."""
    tombstone_filter = tombstones.TombstoneFilter(space)
    if tombstone_filter.is_needed and _is_refused(tombstone_filter, put, began_at):
        raise Erased
    store.put_item(caller, space, put)


def stands_in_for_erased(tombstone_filter: tombstones.TombstoneFilter, name: str, began_at: datetime | None) -> bool:
    """Return whether an unclaimed item's stand-in is for the place of an erased person."""
    first, *labels = name.split("/")
    return (
        first == ownership.UNCLAIMED
        and bool(labels)
        and erased_owner(tombstone_filter, labels, None, began_at) is not None
    )
