"""Figures that take a pass over all of a space's sessions.

A small space's are counted for each page. A large space's are kept, and the worker renews them while anyone looks.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from memoryui.lib.database.prepared import PreparedQuery
from sessions import tombstones
from sessions.models import Figure
from spaces.models import Space

LARGE_FROM = 1_000  # Sessions.
_RENEWED_EVERY = timedelta(seconds=30)
_KEPT_FOR = timedelta(days=7)
_REST = 100  # After counting, the worker leaves a figure alone for at least this many times as long.

Count = Callable[..., Any]
_counts: dict[str, Count] = {}


def cached_stats(function: Count) -> Count:
    """Marks a function of a space and some words that returns JSON. Rename it when its result changes shape."""
    _counts[function.__name__] = function
    return function


@dataclass(frozen=True)
class CachedStats:
    value: Any
    at: datetime | None  # None: just now.


@PreparedQuery
def _kept(space_id: Any, name: str) -> QuerySet[Figure]:
    return Figure.objects.filter(space=space_id, name=name)


def get_or_compute(space: Space, function: Count, *arguments: str) -> CachedStats:
    name = " ".join([function.__name__, timezone.get_current_timezone_name(), *arguments])
    now = timezone.now()
    if figure := _kept.first(space.id, name):
        if now - figure.wanted_at > _KEPT_FOR / 100:
            Figure.objects.filter(pk=figure.pk).update(wanted_at=now)
        return CachedStats(figure.value, figure.counted_at)
    if not _is_large(space):
        return CachedStats(function(space, *arguments), None)
    return CachedStats(_renew(Figure(space=space, name=name, wanted_at=now)), None)


def _is_large(space: Space) -> bool:
    return space.session_set.filter(deleted_at=None)[LARGE_FROM - 1 :].exists()


@transaction.atomic
def _renew(figure: Figure) -> Any:
    tombstones.lock(figure.space, shared=True)  # A figure can name participants, so no erasure may slip in between.
    (function, zone, *arguments) = figure.name.split(" ")
    started = time.monotonic()
    with timezone.override(ZoneInfo(zone)):
        figure.value = _counts[function](figure.space, *arguments)
    figure.counted_at = timezone.now()
    figure.due_at = figure.counted_at + max(_RENEWED_EVERY, timedelta(seconds=_REST * (time.monotonic() - started)))
    figure.pk = None
    fields = ["value", "counted_at", "due_at"]
    Figure.objects.bulk_create([figure], update_conflicts=True, unique_fields=["space", "name"], update_fields=fields)
    return figure.value


def renew_due() -> None:
    now = timezone.now()
    for figure in Figure.objects.filter(due_at__lte=now).select_related("space").order_by("due_at")[:20]:
        is_wanted = figure.wanted_at > now - _KEPT_FOR and figure.name.split(" ")[0] in _counts
        if not is_wanted or figure.space.deleted_at or not _is_large(figure.space):
            figure.delete()
        else:
            _renew(figure)


def forget(space: Space) -> None:
    Figure.objects.filter(space=space).delete()
