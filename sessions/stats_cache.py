"""Caches statistics that take a pass over all of a space's sessions.

A small space's are computed for each page. A large space's are stored as `Figure` rows, which the worker renews for as
long as anyone looks at them.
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
_REST_FACTOR = 100  # After counting, the worker leaves a figure alone for at least this many times as long.

StatsFunction = Callable[..., Any]
_registered: dict[str, StatsFunction] = {}


def cached_stats(function: StatsFunction) -> StatsFunction:
    """Register a function whose results may be cached.

    It takes a space and strings without spaces, and returns JSON. Its name is the cache key, so rename it when its
    result changes shape.
    """
    _registered[function.__name__] = function
    return function


@dataclass(frozen=True)
class CachedStats:
    """A statistic, and when it was computed."""

    value: Any
    at: datetime | None  # None: just now.


@PreparedQuery
def _stored_figure(space_id: Any, name: str) -> QuerySet[Figure]:
    return Figure.objects.filter(space=space_id, name=name)


def get_or_compute(space: Space, function: StatsFunction, *arguments: str) -> CachedStats:
    """Return the result of a registered function: from the cache if it is there, and otherwise computed now."""
    name = " ".join([function.__name__, timezone.get_current_timezone_name(), *arguments])
    now = timezone.now()
    if figure := _stored_figure.first(space.id, name):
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
    """Compute and store a figure, and return its value."""
    tombstones.lock(figure.space, shared=True)  # A figure can name participants, so no erasure may slip in between.
    function, zone, *arguments = figure.name.split(" ")
    started = time.monotonic()
    with timezone.override(ZoneInfo(zone)):
        figure.value = _registered[function](figure.space, *arguments)
    figure.counted_at = timezone.now()
    figure.due_at = figure.counted_at + max(
        _RENEWED_EVERY, timedelta(seconds=_REST_FACTOR * (time.monotonic() - started))
    )
    figure.pk = None
    fields = ["value", "counted_at", "due_at"]
    Figure.objects.bulk_create([figure], update_conflicts=True, unique_fields=["space", "name"], update_fields=fields)
    return figure.value


def renew_due() -> None:
    """Compute again the figures that are due, and delete those that are no longer needed."""
    now = timezone.now()
    for figure in Figure.objects.filter(due_at__lte=now).select_related("space").order_by("due_at")[:20]:
        is_wanted = figure.wanted_at > now - _KEPT_FOR and figure.name.split(" ")[0] in _registered
        if not is_wanted or figure.space.deleted_at or not _is_large(figure.space):
            figure.delete()
        else:
            _renew(figure)


def forget(space: Space) -> None:
    """Delete a space's cached figures."""
    Figure.objects.filter(space=space).delete()
