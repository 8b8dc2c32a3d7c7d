"""Imports by upload: a row says that one is due, and a worker carries it out."""

import logging
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from typing import IO, Any
from uuid import UUID

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.db import InterfaceError, OperationalError, transaction
from django.utils import timezone

from connectors.files.importer import Report, import_file
from connectors.files.records import check_encoding
from connectors.models import Import, UploadChunk
from memoryui.lib import locks
from memoryui.lib.errors import Refused
from memoryui.lib.text import clean
from spaces.models import Space
from spaces.queries import get_space
from teams.access import Caller
from teams.models import Role, Route

logger = logging.getLogger(__name__)

_CHUNK_BYTES = 4 << 20
_MAX_ATTEMPTS = 5


@transaction.atomic
def queue_import(
    caller: Caller, space: Space, file: UploadedFile, *, participant: str | None, encoding: str | None
) -> Import:
    if encoding:
        check_encoding(encoding)
    upload = Import.objects.create(
        space=space,
        uploader=caller.membership,
        file_name=clean(file.name or "")[:255],
        size=file.size or 0,
        participant=participant,
        encoding=encoding,
    )
    for data in file.chunks(_CHUNK_BYTES):
        UploadChunk.objects.create(upload=upload, data=data)
    return upload


def run_imports() -> None:
    """One import at a time in a space. If a worker dies its lock goes, and the next run carries on where it was."""
    waiting = Import.objects.filter(finished_at=None).order_by("created_at")
    for upload_id, space_id in waiting.values_list("id", "space_id"):
        with locks.held(f"imports of {space_id}", wait=False) as ours:
            if ours and (upload := waiting.filter(id=upload_id).first()):
                _finish(upload, _run(upload))


def scrub_records(space: Space, scrub: Callable[[Any], Any]) -> None:
    """A file's name and the reasons for skipping can quote what is being erased or redacted."""
    for upload in space.imports.all():
        texts = [upload.file_name, upload.failure, upload.report.get("problems", [])]
        if (changed := scrub(texts)) is not texts:
            name, failure, problems = changed
            report = {**upload.report, "problems": problems}
            space.imports.filter(pk=upload.pk).update(file_name=name[:255], failure=failure, report=report)


def holds_upload(space_id: UUID, before: datetime) -> bool:
    return Import.objects.filter(space_id=space_id, finished_at=None, created_at__lte=before).exists()


class _SpaceGone(Exception):
    pass


def _run(upload: Import) -> str | None:
    """Returns why it failed, if it did."""
    if upload.attempts >= _MAX_ATTEMPTS:
        return "The import was interrupted too often. What it added is kept: upload the file again to go on."
    if upload.uploader is None:
        return "The person who uploaded this file has left the team."
    Import.objects.filter(pk=upload.pk).update(attempts=upload.attempts + 1)
    caller = Caller.of(upload.uploader, Route.IMPORT)
    report = Report(sessions=upload.report.get("sessions", 0), events=upload.report.get("events", 0))
    try:
        with _spooled(upload) as file:

            def progress() -> None:
                still_wanted = Import.objects.filter(pk=upload.pk, space__deleted_at=None)
                if not still_wanted.update(report=asdict(report), bytes_read=file.tell()):
                    raise _SpaceGone

            import_file(
                caller,
                lambda: get_space(caller, upload.space_id, Role.EDITOR),
                file,
                report,
                participant=upload.participant,
                encoding=upload.encoding,
                progress=progress,
            )
    except (OperationalError, InterfaceError):
        raise
    except _SpaceGone:
        return "The space was deleted."
    except Refused as error:
        return error.message
    except Exception:
        logger.exception("Import %s failed.", upload.id)
        return "The import failed on the server, whose log has the details. What it added is kept."
    finally:
        upload.report = asdict(report)
    return None


def _spooled(upload: Import) -> IO[bytes]:
    file = tempfile.TemporaryFile(dir=settings.FILE_UPLOAD_TEMP_DIR)  # noqa: SIM115 (the caller closes it)
    for chunk_id in upload.chunks.order_by("id").values_list("id", flat=True):
        file.write(UploadChunk.objects.get(id=chunk_id).data)
    file.seek(0)
    return file


@transaction.atomic
def _finish(upload: Import, failure: str | None) -> None:
    upload.chunks.all().delete()
    Import.objects.filter(pk=upload.pk).update(
        finished_at=timezone.now(), failure=failure and clean(failure), report=upload.report, participant=None
    )
