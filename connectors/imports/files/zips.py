"""Opens zip and gzip files in place, within the limits on their unpacked size."""

import gzip
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO

from django.conf import settings

from memoryui.lib.errors import Invalid, TooLarge

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
GZIP = b"\x1f\x8b"
DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)
MAX_MEMBERS = 200_000
_DIRECTORY_ENTRY = 400  # Bytes, generously.
# Side files of ChatGPT's and Claude's exports. Some hold the account's details, and some hold stray messages.
_SIDE_FILES = {
    "user.json",
    "users.json",
    "projects.json",
    "memories.json",
    "export_manifest.json",
    "user_settings.json",
    "shared_conversations.json",
    "message_feedback.json",
    "model_comparisons.json",
}


def _too_large() -> TooLarge:
    return TooLarge(
        f"Unpacked, the file is over the limit of {settings.MAX_UNPACKED_BYTES:,} bytes (MEMORYUI_MAX_UNPACKED_BYTES)."
    )


class UnpackBudget:
    """Counts the bytes that may still be unpacked, across files packed inside one another."""

    def __init__(self) -> None:
        self.left = settings.MAX_UNPACKED_BYTES

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise _too_large()


def open_zip(file: IO[bytes], budget: UnpackBudget) -> zipfile.ZipFile:
    """Open a zip, refusing one that is too large, damaged, encrypted or unusually compressed.

    The zip's directory alone decides, since a member cannot unpack to more than it declares there.
    """
    end = zipfile._EndRecData(file)  # type: ignore[attr-defined]  # Opening reads the whole directory into memory.
    if end and (end[4] > MAX_MEMBERS or end[5] > MAX_MEMBERS * _DIRECTORY_ENTRY // 4):
        raise TooLarge(f"The zip has more than {MAX_MEMBERS:,} members.")
    try:
        zip_file = zipfile.ZipFile(file)
    except (*DAMAGED, ValueError, OSError):
        raise Invalid("The zip is damaged or was cut short. Download it again.") from None
    budget.spend(sum(member.file_size for member in zip_file.infolist()))
    if any(member.flag_bits & 1 for member in zip_file.infolist()):
        raise Invalid("The zip has a password. Unpack it and import what is inside.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in zip_file.infolist()):
        raise Invalid("The zip uses an unusual compression. Unpack it and import what is inside.")
    return zip_file


def candidates(zip_file: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Return the members that may hold conversations, sorted by name so that shards keep their order.

    If an export's `conversations*.json` is there, all else is what people uploaded, and is left out.
    """
    paths = {member: PurePosixPath(member.filename.replace("\\", "/").lower()) for member in zip_file.infolist()}
    members = [
        member
        for member, path in paths.items()
        if member.file_size
        and "__macosx" not in path.parts
        and not path.name.startswith(".")
        and path.name not in _SIDE_FILES
    ]
    exported = [member for member in members if paths[member].match("conversations*.json")]
    return sorted(exported or members, key=lambda member: member.filename)


def open_gzip(file: IO[bytes], budget: UnpackBudget) -> IO[bytes]:
    """Open a gzip file within the budget. It declares no size that can be trusted, so it is first unpacked to count."""
    unpacked = gzip.GzipFile(fileobj=file)
    while chunk := unpacked.read(1 << 22):
        budget.spend(len(chunk))
    unpacked.seek(0)
    return unpacked  # type: ignore[return-value]
