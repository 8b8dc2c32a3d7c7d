"""Imports a file of any kind into a space."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from typing import IO, Any

from connectors.imports import pipeline
from connectors.imports.archive import loader
from connectors.imports.archive.loader import is_archive
from connectors.imports.files import plausibility
from connectors.imports.files.formats import LABELS
from connectors.imports.files.options import Options
from connectors.imports.files.reading import Reader
from connectors.imports.langgraph import importer, sources
from connectors.imports.report import Report
from connectors.imports.stores import sqlite
from memoryui.lib.errors import Forbidden, Invalid
from sessions.identity import MAX_PARTICIPANT
from spaces.models import Space
from teams.access import Caller
from teams.models import Route
from teams.services import audit


def check_may_import(space: Space, file: IO[bytes]) -> None:
    """Raise Forbidden if the file is one that only an admin may import.

    An archive sets settings and names authors, and an SQLite file is a store to connect.
    """
    if not space.can_manage and (is_archive(file) or sqlite.is_database(file)):
        raise Forbidden("Only an admin can import an archive or an SQLite file.")


@contextmanager
def open_langgraph_file(file: IO[bytes]) -> Iterator[sources.Source | None]:
    """Open the file as a LangGraph SQLite database. Yields None if it is anything else."""
    with sqlite.open_database(file) if sqlite.is_database(file) else nullcontext() as database:
        source = database and sources.Sqlite(database)
        if source and source.columns and not (source.threads() or any(source.items())):
            raise Invalid(f"The SQLite file has no checkpoints or store items. {sqlite.IF_IN_USE}")
        yield source if source and source.columns else None


def import_file(
    caller: Caller,
    open_space: Callable[[], Space],
    file: IO[bytes],
    report: Report,
    *,
    progress: pipeline.Progress = lambda _: None,
    **option_values: Any,
) -> Space:
    """Import a file, fill `report`, and return the space. Raises Invalid if the file holds nothing to import.

    `option_values` are fields of `Options`. See `pipeline.import_conversations` for `open_space` and `progress`.
    """
    options = Options(**option_values)
    caller = replace(caller, route=Route.IMPORT)
    if options.participant is not None and not 1 <= len(options.participant) <= MAX_PARTICIPANT:
        raise Invalid(f"A participant has 1 to {MAX_PARTICIPANT} characters.")
    open_space = cache(open_space)
    space: Space | None
    with open_langgraph_file(file) as source:
        if source is not None:
            space = open_space()
            importer.DatabaseImport(caller, space, source, report, options.participant).run(progress)
        elif is_archive(file):
            space = loader.restore(caller, open_space, file, report, progress)
        else:
            reader = Reader(options, report, lambda each: pipeline.was_imported(open_space(), each))
            found = plausibility.watch(reader.read(file), report)
            person = options.participant
            space = pipeline.import_conversations(
                caller, open_space, found, report, participant=person, progress=progress
            )
    if space is None:
        raise nothing_found_error(report)
    counts = {"sessions": report.sessions, "events": report.events, "skipped": report.skipped}
    audit.record(caller, "space.imported", space_id=space.id, session_id=None, **counts)
    return space


def nothing_found_error(report: Report) -> Invalid:
    """Return the error for a file from which nothing could be imported."""
    why = report.problems[0] if report.problems else "It holds no records."
    return Invalid(f"Nothing could be imported. {why} MemoryUI reads {LABELS}.")
