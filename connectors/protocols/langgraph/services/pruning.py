"""Deletes old checkpoints, or those of given runs, from a LangGraph thread. Its events stay."""

from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet

from connectors.protocols.langgraph import keys, queries
from connectors.protocols.langgraph.models import Blob, Checkpoint, Record, Write
from connectors.protocols.langgraph.services import mirror, threads
from connectors.protocols.langgraph.services.threads import LockedThread
from spaces.models import Space
from teams.access import Caller
from teams.services import audit


@transaction.atomic
def keep_latest(caller: Caller, space: Space, name: str) -> None:
    """Delete all but the latest checkpoint of each namespace, and the ancestors that its delta channels need."""
    if (locked := threads.lock(caller, space, name)) is None:
        return
    everything = Checkpoint.objects.filter(thread=locked.thread)
    for latest in everything.order_by("namespace", "-checkpoint_id").distinct("namespace"):
        rebuilt = set(queries.delta_channels(latest)) - queries.values_of(latest).keys()
        needed = {each.reaches for each in queries.delta_history(latest, [*rebuilt]).values()}
        kept = {latest.checkpoint_id}
        for ancestor in (each for page in queries.ancestors(latest) for each in page):
            if needed <= {None, *kept}:
                break
            kept.add(ancestor.checkpoint_id)
        _delete_checkpoints(locked, everything.filter(namespace=latest.namespace).exclude(checkpoint_id__in=kept))
    _drop_unreferenced(locked)


def delete_runs(caller: Caller, space: Space, run_ids: list[str]) -> None:
    """Delete the checkpoints of these runs, in every thread of the space."""
    of_runs = Checkpoint.objects.filter(thread__in=queries.live_threads(space), run_id__in=run_ids)
    for name in set(of_runs.values_list("thread__session__outside_id", flat=True)):
        with transaction.atomic():
            if name and (locked := threads.lock(caller, space, name)):
                _delete_checkpoints(locked, of_runs.filter(thread=locked.thread))
                _drop_unreferenced(locked)


def _delete_checkpoints(locked: LockedThread, checkpoints: QuerySet[Checkpoint]) -> None:
    write_keys = [keys.key_of(*each) for each in checkpoints.values_list("namespace", "checkpoint_id")]
    Write.objects.filter(thread=locked.thread, key__in=write_keys).delete()
    checkpoints.delete()


def _drop_unreferenced(locked: LockedThread) -> None:
    """Move the head to the latest checkpoint left, and delete the values and records that nothing names any more.

    A record of an event is kept, for its corrections.
    """
    thread = locked.thread
    used_keys = set[UUID]()
    used_numbers = set[int]()
    mirror.follow_head(locked, queries.checkpoints(thread).order_by("checkpoint_id").last())
    thread.generation += 1
    locked.save()
    for checkpoint in Checkpoint.objects.filter(thread=thread).only("document", "messages").iterator(500):
        used_keys.update(queries.blob_keys(checkpoint).values())
        used_numbers.update(keys.expanded(checkpoint.messages))
    Blob.objects.filter(thread=thread).exclude(key__in=used_keys).delete()
    for model in (Blob, Write):
        for lists in model._default_manager.filter(thread=thread).exclude(lists=None).values_list("lists", flat=True):
            used_numbers.update(number for ranges in lists.values() for number in keys.expanded(ranges))
    Record.objects.filter(thread=thread, sequence=None).exclude(number__in=used_numbers).delete()
    audit.record(locked.caller, "thread.pruned", space_id=thread.space_id, session_id=thread.session_id)
