"""Prometheus counters for events and requests. Under `serve`, the processes share them through a folder."""

import os
from dataclasses import dataclass
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest, multiprocess, values

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5)


@dataclass(frozen=True)
class _Instruments:
    registry: CollectorRegistry
    events: Counter
    requests: Histogram


@cache
def _instruments() -> _Instruments:
    values.ValueClass = values.get_value_class()  # It chose when it was imported, before the folder was known.
    registry = CollectorRegistry()
    labels = ("route", "method", "status")
    return _Instruments(
        registry,
        Counter("memoryui_events_appended", "Events that were added.", registry=registry),
        Histogram("memoryui_request_seconds", "Time to a reply.", labels, buckets=_SECONDS, registry=registry),
    )


def count_events(count: int) -> None:
    _instruments().events.inc(count)


def time_request(route: str, method: str, status: int, seconds: float) -> None:
    _instruments().requests.labels(route, method, f"{status // 100}xx").observe(seconds)


def exposition() -> bytes:
    """Return the counts of all of this machine's processes in Prometheus's text format."""
    registry = _instruments().registry
    if FOLDER_VARIABLE in os.environ:
        registry = CollectorRegistry()
        multiprocess.MultiProcessCollector(registry)
    return generate_latest(registry)
