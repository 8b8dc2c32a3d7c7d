"""Reads an archive into a space. Ids stay as they were, unless another space on this server has them."""

import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import IO, Any

from django.conf import settings
from django.db import DataError, IntegrityError, transaction
from rest_framework.exceptions import ValidationError

from connectors.archive import layout
from connectors.archive.rows import Origin, load_memory, load_session
from connectors.files import zips
from connectors.files.formats.common import a_dict
from connectors.intake import Progress
from connectors.langgraph import archive as threads
from connectors.report import Report
from memories.models import Memory
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid, Refused
from sessions.tombstones import Guard
from spaces.api import SpaceChange
from spaces.models import Space
from spaces.services import update_space
from teams.access import Caller

LABEL = "MemoryUI archive"
_LLM, _EMBEDDER = ("llmBaseUrl",), ("embedder", "embedderModel", "embedderBaseUrl")
Lines = Iterator[dict[str, Any]]


def _lines(packed: zipfile.ZipFile, name: str) -> Lines:
    if name not in packed.namelist():
        raise Invalid(f"The archive has no {name}.")
    try:
        with packed.open(name) as member:
            for number, text in enumerate(iter(lambda: member.readline(settings.MAX_REQUEST_BYTES), b""), 1):
                try:
                    data = exact_json.loads(text)
                except Invalid:
                    data = None
                if not (isinstance(data, dict) and isinstance(data.get("is"), str) and data["is"] in layout.KINDS):
                    raise _Damaged(f"Line {number} of the archive's {name} is damaged.")
                yield {**data, "size": len(text), "place": f"{name}, line {number}"}
    except zips.DAMAGED:
        raise _Damaged(f"The archive's {name} is damaged or was cut short.") from None


class _Damaged(Invalid):
    """Nothing after it can be trusted to belong to the row before it, so the import ends."""


def _groups(lines: Lines, kind: str) -> Iterator[tuple[dict[str, Any], Lines]]:
    """Each line of `kind`, with the lines that follow it."""
    count = 0

    def number(data: dict[str, Any]) -> int:
        nonlocal count
        count += data["is"] == kind
        return count

    for position, group in groupby(lines, number):
        if position:
            yield next(group), group  # noqa: B031


def _attempt(report: Report, place: str, work: Callable[[], Any]) -> Any:
    try:
        with transaction.atomic():
            return work()
    except _Damaged:
        raise
    except Refused as error:
        report.skip(place, error.message)
    except (DataError, IntegrityError, UnicodeError):
        report.skip(place, "It breaks a rule of the database, so the archive has been altered.")
    return None


def restore(
    caller: Caller, open_space: Callable[[], Space], file: IO[bytes], report: Report, progress: Progress
) -> Space:
    packed = zips.open_zip(file, zips.Allowance())
    try:
        manifest = layout.manifest_of(packed)
    except zips.DAMAGED:
        raise Invalid("The archive's manifest is damaged.") from None
    report.read_as(LABEL)
    space = _with_settings(caller, open_space(), a_dict(manifest.get("settings")), report)
    origin = Origin(space, a_dict(manifest.get("authors")), report)
    for head, rest in _groups(_lines(packed, layout.SESSIONS), "session"):
        with transaction.atomic():
            progress(_attempt(report, head["place"], partial(load_session, origin, Guard(space), head, rest)))
    for head, rest in _groups(_lines(packed, layout.THREADS), "thread"):
        with transaction.atomic():
            _attempt(report, head["place"], partial(threads.load_thread, origin, Guard(space), head, rest))
    with transaction.atomic():  # Memories point at one another, in no order.
        guard, links = Guard(space), []
        for head, rest in _groups(_lines(packed, layout.MEMORIES), "memory"):
            links.append(_attempt(report, head["place"], partial(load_memory, origin, guard, head, rest)))
        for memory_id, linked in filter(None, links):
            report.memories += 1
            if any(linked.values()):
                Memory.objects.filter(pk=memory_id).update(
                    **{name: origin.find(Memory, key) for name, key in linked.items()}
                )
        for data in _lines(packed, layout.ITEMS):
            _attempt(report, data["place"], partial(threads.load_item, origin, data))
        # Last, so that the archive's own do not keep out someone who had come back before it was written.
        for data in _lines(packed, layout.TOMBSTONES):
            _attempt(report, data["place"], partial(_lay, space, data))
        progress(None)
    return space


def _lay(space: Space, data: dict[str, Any]) -> None:
    spans = data.get("spans", [])
    if data["is"] not in ("tombstone", "forgetting") or not (
        isinstance(spans, list) and all(isinstance(s, list) and [type(end) for end in s] == [int, int] for s in spans)
    ):
        raise Invalid("It is no tombstone.")
    row = layout.row_of(data)
    row.space = space
    type(row).objects.bulk_create([row], ignore_conflicts=True)


def _with_settings(caller: Caller, space: Space, given: dict[str, Any], report: Report) -> Space:
    if space.session_set.exists() or Memory.objects.filter(space=space).exists():
        report.note("The space was in use already, so it keeps its own settings.")
        return space
    wanted = {name: given[name] for name in layout.SETTINGS if name in given}
    # An address that this server may not call must not cost the other settings.
    for names in (wanted.keys() - {*_LLM, *_EMBEDDER}, _LLM, _EMBEDDER):
        shape = SpaceChange(data={name: wanted[name] for name in names if name in wanted})
        try:
            shape.is_valid(raise_exception=True)
            space = update_space(caller, space, **shape.validated_data)
        except (ValidationError, Refused) as error:
            why = error.message if isinstance(error, Refused) else f"{', '.join(shape.errors)} is not valid."
            report.note(f"Some settings were not restored. {why}")
    if space.llm_base_url or space.embedder_base_url:
        report.note("An archive holds no keys. If the LLM or the embedder needs one, enter it again.")
    return space
