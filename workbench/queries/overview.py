"""Computes the statistics on a space's overview page.

They come from sessions' counters and the worker's activity counts, never from the events.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db.models import Count, DateField, Max, Min, QuerySet, Sum
from django.db.models.functions import Trunc
from django.utils import dateformat, timezone

from memories import queries as memories
from memoryui.lib.forms import day_bounds
from sessions import stats_cache
from sessions.models import Session
from sessions.queries.sessions import live_sessions
from spaces.models import Space
from workbench.models import Activity

PERIODS = {"7": "7 days", "30": "30 days", "365": "12 months", "all": "All time"}
LISTED = 5
_MOST_BARS = 62


@dataclass(frozen=True)
class Bucket:
    """The days that one bar of a chart covers."""

    first: date
    last: date
    label: str


@dataclass(frozen=True)
class Period:
    """The time that the charts cover, divided into bars."""

    key: str
    unit: str  # day, week, month or year
    buckets: list[Bucket]

    @property
    def first(self) -> date:
        return self.buckets[0].first

    @property
    def last(self) -> date:
        return self.buckets[-1].last

    def totals(self, rows: QuerySet[Any], column: str, total: Any) -> list[int]:
        """Return the aggregate `total` for each bucket, placing rows by the time in `column`."""
        start, end = day_bounds(self.first, self.last)
        within = rows.filter(**{f"{column}__gte": start, f"{column}__lt": end}).order_by()
        found = dict(within.values_list(Trunc(column, self.unit, output_field=DateField())).annotate(total=total))
        return [found.get(bucket.first, 0) for bucket in self.buckets]


def _bucket(day: date, unit: str) -> Bucket:
    if unit == "day":
        return Bucket(day, day, dateformat.format(day, "j M Y"))
    if unit == "week":
        monday = day - timedelta(days=day.weekday())
        return Bucket(monday, monday + timedelta(days=6), dateformat.format(monday, r"\W\e\e\k \o\f j M Y"))
    if unit == "month":
        following = (day.replace(day=28) + timedelta(days=4)).replace(day=1)
        return Bucket(day.replace(day=1), following - timedelta(days=1), dateformat.format(day, "M Y"))
    return Bucket(date(day.year, 1, 1), date(day.year, 12, 31), str(day.year))


def conversations(space: Space) -> QuerySet[Session]:
    """Return the space's live sessions, without those that only serve a client as an index."""
    return live_sessions(space).filter(is_index=False)


def _period_of(space: Space, key: str) -> Period:
    """Return the chosen period. The default is the last 30 days, or all time for a space that has been quiet longer."""
    today = timezone.localdate()
    span = conversations(space).aggregate(first=Min("created_at"), last=Max("active_at"))
    first, last = (min(timezone.localdate(span[end]), today) if span[end] else today for end in ("first", "last"))
    if key not in PERIODS:
        key = "30" if (today - last).days < 30 else "all"
    if key == "all":
        earliest = date(last.year - _MOST_BARS + 1, 1, 1) if last.year > 100 else first
        first = min(first, last - timedelta(days=6))  # At least a week,
        first = max(first, earliest)  # and no more years than there are bars.
    else:
        first = today - timedelta(days=int(key) - 1)
        last = today
    sizes = {"day": 1, "week": 7, "month": 30}
    unit = next((unit for unit, days in sizes.items() if (last - first).days < days * _MOST_BARS), "year")
    buckets = [_bucket(first, unit)]
    while buckets[-1].last < last:
        buckets.append(_bucket(buckets[-1].last + timedelta(days=1), unit))
    return Period(key, unit, buckets)


def _events_over(space: Space, period: Period) -> list[int]:
    return period.totals(Activity.objects.filter(space=space, session__deleted_at=None), "quarter", Sum("events"))


def _sessions_over(space: Space, period: Period) -> list[int]:
    return period.totals(conversations(space), "created_at", Count("id"))


def _active_participants(space: Space, period: Period) -> list[tuple[str, int]]:
    """Return the participants with their number of active sessions, the busiest first."""
    active = conversations(space).filter(active_at__gte=day_bounds(period.first, None)[0]).order_by()
    counts: dict[str, int] = {}
    for participant, guests, count in active.values_list("participant", "guests").annotate(Count("id")):
        for name in (participant, *guests):
            counts[name] = counts.get(name, 0) + count
    return sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))


@stats_cache.cached_stats
def overview(space: Space, period_key: str) -> dict[str, Any]:
    """Return the page's statistics as JSON values, which can be cached."""
    period = _period_of(space, period_key)
    known = memories.memories_of(space)
    people = _active_participants(space, period)
    return {
        "period": {"key": period.key, "unit": period.unit, "first": str(period.first), "last": str(period.last)},
        "bars": [[each.label, str(each.first), str(each.last)] for each in period.buckets],
        "events": _events_over(space, period),
        "sessions": _sessions_over(space, period),
        "people": people[:LISTED],
        "people_count": len(people),
        "states": [(state, memories.in_state(known, state).count()) for state in memories.states_of(space)],
    }
