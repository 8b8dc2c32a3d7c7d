"""Queues and runs imports of files. An `Import` row says that one is due, and a worker carries it out."""

import logging
from collections.abc import Callable
from dataclasses import asdict
from datetime import timedelta
from functools import partial
from typing import IO, Any

from django.core.files.uploadedfile import UploadedFile
from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from connectors.imports.files.importer import check_may_import, import_file
from connectors.imports.files.text import check_encoding
from connectors.imports.models import Import, Imported
from connectors.imports.report import Report
from connectors.imports.saving import Added
from connectors.imports.services import chunks
from memoryui.lib import full_disk
from memoryui.lib.database import batch_write, locks
from memoryui.lib.database.batch_write import InsertBatch
from memoryui.lib.errors import Conflict, Refused
from memoryui.lib.text import clean
from spaces.models import Space
from spaces.queries import get_space
from teams.access import Caller
from teams.models import Role, Route

logger = logging.getLogger(__name__)

_MAX_ATTEMPTS = 5
_UNCONFIRMED_FOR = timedelta(days=1)


@transaction.atomic
def queue_import(
    caller: Caller,
    space: Space,
    file: UploadedFile,
    *,
    participant: str | None,
    encoding: str | None,
    confirmed: bool = True,
) -> Import:
    """Store an uploaded file for the worker. With `confirmed=False` it is only previewed, until `confirm`."""
    if encoding:
        check_encoding(encoding)
    check_may_import(space, file)
    upload = Import.objects.create(
        space=space,
        uploader=caller.membership,
        file_name=clean(file.name or "")[:255],
        size=file.size or 0,
        participant=participant,
        encoding=encoding,
        confirmed=confirmed,
    )
    chunks.store(upload, file)
    return upload


def confirm(upload: Import, *, participant: str | None, encoding: str | None, **options: Any) -> None:
    """Release a previewed upload to the worker, with the options that the user chose."""
    waiting = Import.objects.filter(pk=upload.pk, confirmed=False)
    if not waiting.update(confirmed=True, participant=participant, encoding=encoding, options=options):
        raise Conflict("This file has been imported or discarded already.")


def discard(upload: Import) -> None:
    """Delete an upload that has only been previewed."""
    Import.objects.filter(pk=upload.pk, confirmed=False).delete()


def save_progress(upload: Import, report: Report, file: IO[bytes], added: list[Added]) -> None:
    """Save the report so far, and what one transaction added.

    Call it inside that transaction, so that the record never runs ahead of the data or behind it.
    """
    still_wanted = Import.objects.filter(pk=upload.pk, space__deleted_at=None)
    if not still_wanted.update(report=asdict(report), bytes_read=file.tell()):
        raise _SpaceGone
    rows = [
        {
            "upload_id": upload.pk,
            "session_id": each.session.pk,
            "is_new": each.is_new,
            "first_sequence": min(each.sequences, default=0),
            "last_sequence": max(each.sequences, default=0),
        }
        for each in added
    ]
    batch_write.insert(InsertBatch(Imported, rows))


def import_now(
    caller: Caller,
    open_space: Callable[[], Space],
    file: IO[bytes],
    name: str,
    report: Report,
    on_progress: Callable[[], object],
    **options: Any,
) -> Space:
    """Import a file in this process, for the command.

    It leaves the same record as an upload, so the dashboard can show and undo it.
    """
    upload = Import(file_name=clean(name)[:255], size=file.seek(0, 2), finished_at=timezone.now(), attempts=1)
    upload.failure = "The command has not finished. If it was stopped, run it again to go on."

    def open_and_record() -> Space:
        upload.space = open_space()
        upload.save()
        return upload.space

    def progress(added: list[Added]) -> None:
        save_progress(upload, report, file, added)
        on_progress()

    try:
        space = import_file(caller, open_and_record, file, report, progress=progress, **options)
    except Refused as error:
        _finish(upload, report, error.message)
        raise
    _finish(upload, report, None)
    return space


def run_imports() -> None:
    """Run the waiting imports, one at a time in each space, and delete old previews.

    If a worker dies its lock goes, and the next run carries on where it was.
    """
    Import.objects.filter(finished_at=None, confirmed=False, created_at__lt=timezone.now() - _UNCONFIRMED_FOR).delete()
    waiting = Import.objects.filter(finished_at=None, confirmed=True).order_by("created_at")
    for upload_id, space_id in waiting.values_list("id", "space_id"):
        with locks.advisory_lock(f"imports of {space_id}", wait=False) as ours:
            if ours and (upload := waiting.filter(id=upload_id).first()):
                report = Report(**{name: upload.report.get(name, 0) for name in ("sessions", "events", "memories")})
                _finish(upload, report, _run(upload, report))


class _SpaceGone(Refused):
    def __init__(self) -> None:
        super().__init__("The space was deleted.")


def _run(upload: Import, report: Report) -> str | None:
    """Carry out one import. Return why it failed, or None."""
    if upload.attempts >= _MAX_ATTEMPTS:
        return "The import was interrupted too often. What it added is kept: upload the file again to go on."
    if upload.uploader is None:
        return "The person who uploaded this file has left the team."
    Import.objects.filter(pk=upload.pk).update(attempts=upload.attempts + 1)
    caller = Caller.of(upload.uploader, Route.IMPORT)
    added_before = upload.additions.count()
    try:
        with chunks.open_upload(upload) as file:
            space = get_space(caller, upload.space_id, Role.EDITOR)
            check_may_import(space, file)
            option_values = {"participant": upload.participant, "encoding": upload.encoding, **upload.options}
            import_file(
                caller,
                lambda: space,
                file,
                report,
                progress=partial(save_progress, upload, report, file),
                **option_values,
            )
    except Refused as error:
        return error.message
    except Exception as error:
        if full_disk.behind(error):  # It waits for room, however long that takes.
            Import.objects.filter(pk=upload.pk).update(attempts=upload.attempts)
            raise
        if isinstance(error, OperationalError | InterfaceError):
            raise
        logger.exception("Import %s failed.", upload.id)
        return "The import failed on the server, whose log has the details. What it added is kept."
    finally:
        report.unchanged = max(0, report.unchanged - added_before)
    return None


@transaction.atomic
def _finish(upload: Import, report: Report, failure: str | None) -> None:
    upload.chunks.all().delete()
    Import.objects.filter(pk=upload.pk).update(
        finished_at=timezone.now(),
        failure=failure and clean(failure),
        report=asdict(report),
        participant=None,
        options={},
    )
