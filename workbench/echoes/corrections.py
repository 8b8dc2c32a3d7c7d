"""Reads an event's history for all that its corrections have removed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from django.db.models import Q
from django.db.models.functions import Length

from sessions.messages import parser
from sessions.models import Event, Revision
from teams.models import Route
from workbench.echoes import passages, removals, values
from workbench.echoes.removals import Removal
from workbench.echoes.values import Value

MAX_VERSIONS = 20  # The latest ones, beside the first.
MAX_REMOVALS = 60
MAX_BYTES = 300_000  # Of one body. A larger one is not read.


@dataclass(frozen=True)
class Correction:
    """What the corrections of one event have changed, up to its current version."""

    event: Event
    removals: list[Removal]
    earlier: list[list[Any]]  # The passages of each version that was corrected.
    is_cut: bool = False


def correction_of(event: Event) -> Correction:
    """Compare each earlier version of an event with the current one, the latest first."""
    if event.version == 1:
        return Correction(event, [], [])
    if event.size > MAX_BYTES:
        return Correction(event, [], [], is_cut=True)
    wanted = Q(version=1) | Q(version__range=(event.version - MAX_VERSIONS, event.version))
    versions = list(event.revisions.alias(size=Length("body_json")).filter(wanted, size__lte=MAX_BYTES).order_by("-id"))
    corrected = [
        version
        for successor, version in pairwise(versions)
        if not version.deleted and not _was_still_streaming(version, successor)
    ]
    earlier = [passages.of_event(version, unknown_too=True) for version in corrected]
    current = [] if event.deleted else _values(passages.of_event(event, unknown_too=True))
    found = list(dict.fromkeys(each for old in earlier for each in removals.between(_values(old), current)))
    found.sort(key=lambda each: not each.is_distinctive)
    is_cut = len(found) > MAX_REMOVALS or len(versions) < min(event.version, MAX_VERSIONS + 2)
    return Correction(event, found[:MAX_REMOVALS], earlier, is_cut)


def _values(of_passages: list[Any]) -> list[Value]:
    return [value for passage in of_passages for value in values.values_in(passage)]


def _was_still_streaming(version: Revision, successor: Revision) -> bool:
    """Whether a version was only the start of the next one. A streaming client gives no reason for its edits."""
    if successor.reason or successor.route != Route.API or successor.action != "edited":
        return False
    if parser.is_in_progress(version.body):
        return True
    started = [passages.as_text(each) for each in passages.of_event(version)]
    grown = [passages.as_text(each) for each in passages.of_event(successor)]
    return bool(started) and all(any(text.startswith(start) for text in grown) for start in started)
