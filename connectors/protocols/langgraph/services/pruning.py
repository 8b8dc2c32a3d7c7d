"""Removing checkpoints from a thread that stays. Its events stay too."""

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
    """Of each namespace the latest stays, with the ancestors that its delta channels are rebuilt from."""
    if (opened := threads.lock(caller, space, name)) is None:
        return
    everything = Checkpoint.objects.filter(thread=opened.thread)
    for latest in everything.order_by("namespace", "-checkpoint_id").distinct("namespace"):
        rebuilt = set(queries.delta_channels(latest)) - queries.values_of(latest).keys()
        needed = {each.reaches for each in queries.delta_history(latest, [*rebuilt]).values()}
        kept = {latest.checkpoint_id}
        for ancestor in (each for page in queries.ancestors(latest) for each in page):
            if needed <= {None, *kept}:
                break
            kept.add(ancestor.checkpoint_id)
        _remove(opened, everything.filter(namespace=latest.namespace).exclude(checkpoint_id__in=kept))
    _tidy(opened)


def delete_runs(caller: Caller, space: Space, run_ids: list[str]) -> None:
    holders = Checkpoint.objects.filter(thread__in=queries.live_threads(space), run_id__in=run_ids)
    for name in set(holders.values_list("thread__session__outside_id", flat=True)):
        with transaction.atomic():
            if name and (opened := threads.lock(caller, space, name)):
                _remove(opened, holders.filter(thread=opened.thread))
                _tidy(opened)


def _remove(opened: LockedThread, doomed: QuerySet[Checkpoint]) -> None:
    places = [keys.key_of(*each) for each in doomed.values_list("namespace", "checkpoint_id")]
    Write.objects.filter(thread=opened.thread, key__in=places).delete()
    doomed.delete()


def _tidy(opened: LockedThread) -> None:
    """Drops the values and records that nothing names any more. A record of an event is kept for its corrections."""
    thread = opened.thread
    places = set[UUID]()
    named = set[int]()
    mirror.follow_head(opened, queries.checkpoints(thread).order_by("checkpoint_id").last())
    thread.generation += 1
    opened.save()
    for checkpoint in Checkpoint.objects.filter(thread=thread).only("document", "messages").iterator(500):
        places.update(queries.blob_keys(checkpoint).values())
        named.update(keys.expanded(checkpoint.messages))
    Blob.objects.filter(thread=thread).exclude(key__in=places).delete()
    for model in (Blob, Write):
        for lists in model._default_manager.filter(thread=thread).exclude(lists=None).values_list("lists", flat=True):
            named.update(number for ranges in lists.values() for number in keys.expanded(ranges))
    Record.objects.filter(thread=thread, sequence=None).exclude(number__in=named).delete()
    audit.record(opened.caller, "thread.pruned", space_id=thread.space_id, session_id=thread.session_id)
