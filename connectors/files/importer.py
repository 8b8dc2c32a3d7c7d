"""Imports a file of any kind into a space."""

from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

from connectors import intake
from connectors.archive import layout, restoring
from connectors.files.formats import LABELS
from connectors.files.options import Options
from connectors.files.reading import Reader
from connectors.intake import MAX_PARTICIPANT
from connectors.report import Report
from connectors.stores import sqlite
from memoryui.lib.errors import Forbidden, Invalid
from spaces.models import Space
from teams.access import Caller
from teams.models import Route
from teams.services import audit


def check_may_import(space: Space, file: IO[bytes]) -> None:
    """An archive sets settings and names authors, and an SQLite file is a store to connect."""
    if not space.can_manage and (layout.is_archive(file) or sqlite.is_database(file)):
        raise Forbidden("Only an admin can import an archive or an SQLite file.")


def import_file(
    caller: Caller,
    open_space: Callable[[], Space],
    file: IO[bytes],
    report: Report,
    *,
    progress: intake.Progress = lambda _: None,
    **settled: Any,
) -> Space:
    """Fills `report`. `settled` holds fields of `Options`. See `intake.take_in` for the rest."""
    options, caller = Options(**settled), replace(caller, route=Route.IMPORT)
    if options.participant is not None and not 1 <= len(options.participant) <= MAX_PARTICIPANT:
        raise Invalid(f"A participant has 1 to {MAX_PARTICIPANT} characters.")
    if layout.is_archive(file):
        space: Space | None = restoring.restore(caller, open_space, file, report, progress)
    else:
        found = Reader(options, report).read(file)
        space = intake.take_in(caller, open_space, found, report, participant=options.participant, progress=progress)
    if space is None:
        raise nothing_found(report)
    counts = {"sessions": report.sessions, "events": report.events, "skipped": report.skipped}
    audit.record(caller, "space.imported", space_id=space.id, session_id=None, **counts)
    return space


def nothing_found(report: Report) -> Invalid:
    why = report.problems[0] if report.problems else "It holds no records."
    return Invalid(f"Nothing could be imported. {why} MemoryUI reads {LABELS}.")
