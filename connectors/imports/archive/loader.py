"""Reads an archive into a space. Ids stay as they were, unless another space on this server has them."""

import secrets
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, groupby
from typing import IO, Any
from uuid import UUID

from django.conf import settings
from django.db import DataError, IntegrityError, transaction
from django.utils import timezone

from connectors.exports.archive import layout
from connectors.exports.archive.layout import MANIFEST, VERSION
from connectors.imports import groups
from connectors.imports.archive import new_sessions, purged, space_settings, threads
from connectors.imports.archive.flag_rows import load_flag
from connectors.imports.archive.memory_rows import link_memories, load_memory
from connectors.imports.archive.rows import ArchiveImport, Line, SessionLines
from connectors.imports.archive.session_rows import load_session
from connectors.imports.files import zips
from connectors.imports.pipeline import Progress
from connectors.imports.report import Report
from connectors.protocols.langgraph.models import Item, Thread
from memories.models import Memory
from memories.services import approval, waiting, withholding
from memoryui.lib import exact_json
from memoryui.lib.coerce import dict_or_empty
from memoryui.lib.errors import Invalid, Refused
from sessions.models import Session
from sessions.services import locking
from sessions.tombstones import TombstoneFilter
from spaces.models import Space
from spaces.services import purge_deleted_spaces
from teams.access import Caller
from teams.models import Membership

LABEL = "MemoryUI archive"
_BATCH = 1000
_BROKEN_RULE = (DataError, IntegrityError, UnicodeError)
_UNMATCHED = (
    "its erasures and redactions match nothing here. What they removed is not in the archive, but another import "
    "could bring it back. Erase those people and redact those texts again, and delete again the memories of anyone "
    "who was forgotten."
)
Lines = Iterator[dict[str, Any]]


def _lines(zip_file: zipfile.ZipFile, name: str) -> Lines:
    """Yield the parsed lines of one file in the archive, each with its `size` and its `place` for the report."""
    if name not in zip_file.namelist():
        raise Invalid(f"The archive has no {name}.")
    try:
        with zip_file.open(name) as member:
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
    """An unreadable line. It ends the import, since no later line can be trusted to belong to the row before it."""


def _groups(lines: Lines, kind: str) -> Iterator[tuple[dict[str, Any], Lines]]:
    """Yield each line of `kind`, with the lines that follow it."""
    count = 0

    def number(data: dict[str, Any]) -> int:
        nonlocal count
        if data["is"] == kind:
            count += 1
        return count

    for position, group in groupby(lines, number):
        if position:
            yield next(group), group  # noqa: B031


def _run_or_skip(archive: ArchiveImport, place: str, work: Callable[[], Any]) -> Any:
    """Run `work` in a savepoint and return its result. If it is refused, report it as skipped and return None."""
    try:
        with transaction.atomic():
            return work()
    except _Damaged:
        raise
    except Refused as error:
        archive.report.skip(place, error.message)
    except _BROKEN_RULE:
        archive.report.skip(place, "It breaks a rule of the database, so the archive has been altered.")
    archive.forget_authors()
    return None


def restore(
    caller: Caller, open_space: Callable[[], Space], file: IO[bytes], report: Report, progress: Progress
) -> Space:
    """Import an archive into the space that `open_space` returns, filling `report`."""
    zip_file = zips.open_zip(file, zips.UnpackBudget())
    try:
        manifest = read_manifest(zip_file)
    except zips.DAMAGED:
        raise Invalid("The archive's manifest is damaged.") from None
    report.add_format(LABEL)
    space = space_settings.load(caller, open_space(), manifest, report)
    archive = ArchiveImport(caller, space, dict_or_empty(manifest.get("authors")), report)
    if warning := key_warning(caller, zip_file, manifest):
        report.note(warning)
    _finish_deleting_original(space, zip_file)
    _load_sessions(archive, _lines(zip_file, layout.SESSIONS), progress)
    for header, rest in _groups(_lines(zip_file, layout.THREADS), "thread"):
        with transaction.atomic():
            _run_or_skip(archive, header["place"], partial(_load_thread, archive, TombstoneFilter(space), header, rest))
    with transaction.atomic():  # Memories point at one another, in no order.
        tombstone_filter = TombstoneFilter(space)
        added = _load_memories(archive, tombstone_filter, _lines(zip_file, layout.MEMORIES), manifest["version"])
        for data in _lines(zip_file, layout.ITEMS):
            _run_or_skip(archive, data["place"], partial(threads.load_item, archive, data))
        _keep_expired_items(added, report)
        if layout.FLAGS in zip_file.namelist():
            for header, rest in _groups(_lines(zip_file, layout.FLAGS), "flag"):
                _run_or_skip(archive, header["place"], partial(load_flag, archive, tombstone_filter, header, rest))
        # Last, so that the archive's own do not keep out someone who had come back before it was written.
        for data in _lines(zip_file, layout.TOMBSTONES):
            _run_or_skip(archive, data["place"], partial(_load_tombstone, space, data))
        space_settings.check_client_names(space, manifest, report)
        progress([])
    return space


def _load_sessions(archive: ArchiveImport, lines: Lines, progress: Progress) -> None:
    """Load the sessions in their order. New ones that follow one another share a transaction."""
    last_was_new = True
    read_ahead = (_read_ahead(header, rest) for header, rest in _groups(lines, "session"))
    for group in groups.grouped(read_ahead, _size_of):
        is_faultless = True
        while group:
            if last_was_new and is_faultless and len(group) > 1:
                count = _load_new_sessions(archive, group, progress)
                is_faultless = count is not None
                group = group[count or 0 :]
            if group:
                last_was_new = _load_one_session(archive, *group.pop(0), progress)


def _read_ahead(header: Line, rest: Lines) -> SessionLines:
    """Return a session's line with a list of its other lines. Those of a large session are left to be read later."""
    lines = []
    size = header["size"]
    for data in rest:
        lines.append(data)
        size += data["size"]
        if size > groups.MAX_CHARACTERS:
            return {**header, "size": size}, chain(lines, rest)
    return {**header, "size": size}, lines


def _size_of(session_lines: SessionLines) -> int:
    header, _ = session_lines
    return header["size"]


@transaction.atomic
def _load_new_sessions(archive: ArchiveImport, group: list[SessionLines], progress: Progress) -> int | None:
    """Load the new sessions at the start of `group`, and return how many they were, or None if one has a fault."""
    tombstone_filter = TombstoneFilter(archive.space)
    try:
        with transaction.atomic():
            added = new_sessions.load(archive, tombstone_filter, group)
    except (Refused, *_BROKEN_RULE):
        archive.forget_authors()
        return None
    archive.report.sessions += len(added)
    archive.report.events += sum(len(each.sequences) for each in added)
    progress(added)
    return len(added)


@transaction.atomic
def _load_one_session(archive: ArchiveImport, header: Line, lines: Iterable[Line], progress: Progress) -> bool:
    """Load a session, or report why it is skipped. Return whether it was new."""
    load = partial(load_session, archive, TombstoneFilter(archive.space), header, lines)
    added = _run_or_skip(archive, header["place"], load)
    progress([added] if added else [])
    return bool(added and added.is_new)


def key_warning(caller: Caller, zip_file: zipfile.ZipFile, manifest: dict[str, Any]) -> str | None:
    """Return a warning if the archive's keyed hashes were, or may have been, made with another secret key."""
    if next(_lines(zip_file, layout.TOMBSTONES), None) is None:
        return None
    if "key_mark" in manifest:
        if manifest["key_mark"] == layout.secret_key_hash():
            return None
        return f"The archive was written under another secret key, so {_UNMATCHED}"
    # Version 1 has no mark. If one of its authors is a member here, it most likely comes from this server.
    members = Membership.objects.filter(team=caller.team_id).values_list("user", flat=True)
    if not dict_or_empty(manifest.get("authors")).keys().isdisjoint(map(str, members)):
        return None
    return f"The archive may come from another server. If that has another secret key, {_UNMATCHED}"


def _finish_deleting_original(space: Space, zip_file: zipfile.ZipFile) -> None:
    """If the archive's own space was deleted a moment ago, purge it now. That frees the ids which clients hold."""
    for model, member, kind in ((Session, layout.SESSIONS, "session"), (Memory, layout.MEMORIES, "memory")):
        first = next(_lines(zip_file, member), None)
        if first is None or first["is"] != kind:
            continue
        try:
            holder = (
                model._default_manager.filter(id=layout.row_from_line(first).id).values_list("space", flat=True).first()
            )
        except Invalid:
            continue
        deleted = Space.objects.filter(team=space.team_id, deleted_at__isnull=False)
        while holder and deleted.filter(id=holder).exists():
            purge_deleted_spaces()
            time.sleep(0.05)  # The worker may be at it, and hold the space's lock.


def _load_thread(archive: ArchiveImport, tombstone_filter: TombstoneFilter, header: Line, lines: Lines) -> None:
    archived: Thread = layout.row_from_line(header)
    session_id = archive.find(Session, archived.session_id)
    if session_id is None or Thread.objects.filter(session=session_id).exists():
        return
    session = locking.lock_live_or_trashed(Session(id=session_id, space=archive.space))
    if session.purged_at:
        return
    if session.deleted_at is None and session.outside_id and archived.name_hash:
        trashed = Thread.objects.filter(space=archive.space, session__deleted_at__isnull=False)
        trashed.filter(name_hash=archived.name_hash).update(name_hash=None)
    threads.load_thread(archive, tombstone_filter, header, lines)
    # A running agent may have cached this session's records under any earlier generation.
    Thread.objects.filter(session=session).update(generation=2**20 + secrets.randbelow(2**30))
    purged.keep_outdated_from_thread(session)


def _load_memories(archive: ArchiveImport, tombstone_filter: TombstoneFilter, lines: Lines, version: int) -> list[UUID]:
    """Load the memories and link them to one another. Return the ids of those that were added."""
    loaded = []
    for header, rest in _groups(lines, "memory"):
        if memory := _run_or_skip(
            archive, header["place"], partial(load_memory, archive, tombstone_filter, header, rest)
        ):
            loaded.append(memory)
    link_memories(archive, loaded, version)
    added = [each.id for each in loaded]
    waiting.refresh_hints(added)
    if withholding.withhold_secrets(Caller.worker(archive.space.team_id), added):
        archive.report.note("Memories that seem to hold a secret are withheld from agents, and wait in the inbox.")
    if approval.release_if_off(archive.space.id):
        archive.report.note("This space does not ask for approval, so the memories that were pending are active.")
    archive.report.memories += len(added)
    return added


def _keep_expired_items(memory_ids: list[UUID], report: Report) -> None:
    """Take the time limit off the added store items whose time has run out, or the worker would delete them at once."""
    now = timezone.now()
    for start in range(0, len(memory_ids), _BATCH):
        expired = Item.objects.filter(memory__in=memory_ids[start : start + _BATCH], expires_at__lte=now)
        if expired.update(expires_at=None, ttl_minutes=None):
            report.note("Store items whose time had run out are kept, with no time limit until an agent sets one.")


def _load_tombstone(space: Space, data: dict[str, Any]) -> None:
    """Save a tombstone, or the record of a forgotten participant, unless the space has it already."""
    spans = data.get("spans", [])
    are_spans = isinstance(spans, list) and all(
        isinstance(span, list) and [type(end) for end in span] == [int, int] for span in spans
    )
    if data["is"] not in ("tombstone", "forgetting") or not are_spans:
        raise Invalid("It is no tombstone.")
    row = layout.row_from_line(data)
    row.space = space
    type(row).objects.bulk_create([row], ignore_conflicts=True)


def is_archive(file: IO[bytes]) -> bool:
    """Return whether the file is a zip with a MemoryUI manifest. The file is left at its start."""
    file.seek(0)
    try:
        return file.read(4) in zips.ZIP and MANIFEST in zips.open_zip(file, zips.UnpackBudget()).namelist()
    finally:
        file.seek(0)


def read_manifest(zip_file: zipfile.ZipFile) -> dict[str, Any]:
    """Return the archive's manifest. Raises Invalid if it is damaged, or from a newer version."""
    with zip_file.open(MANIFEST) as member:
        manifest = exact_json.loads(member.read(1 << 24))
    if not isinstance(manifest, dict) or type(manifest.get("version")) is not int:
        raise Invalid("The archive's manifest is damaged.")
    if manifest["version"] > VERSION:
        raise Invalid("The archive was written by a newer MemoryUI: upgrade this installation.")
    return manifest
