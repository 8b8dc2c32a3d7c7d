"""Packed files, read in place and within the limits."""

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
    *("user.json", "users.json", "projects.json", "memories.json", "export_manifest.json", "user_settings.json"),
    *("shared_conversations.json", "message_feedback.json", "model_comparisons.json"),
}


def _too_large() -> TooLarge:
    return TooLarge(
        f"Unpacked, the file is over the limit of {settings.MAX_UNPACKED_BYTES:,} bytes (MEMORYUI_MAX_UNPACKED_BYTES)."
    )


class UnpackBudget:
    """What may still be unpacked, across files packed inside one another."""

    def __init__(self) -> None:
        self.left = settings.MAX_UNPACKED_BYTES

    def spend(self, size: int) -> None:
        self.left -= size
        if self.left < 0:
            raise _too_large()


def open_zip(file: IO[bytes], allowance: UnpackBudget) -> zipfile.ZipFile:
    """Decided by the zip's directory alone. A member cannot unpack to more than it declares there."""
    end = zipfile._EndRecData(file)  # type: ignore[attr-defined]  # Opening reads the whole directory into memory.
    if end and (end[4] > MAX_MEMBERS or end[5] > MAX_MEMBERS * _DIRECTORY_ENTRY // 4):
        raise TooLarge(f"The zip has more than {MAX_MEMBERS:,} members.")
    try:
        packed = zipfile.ZipFile(file)
    except (*DAMAGED, ValueError, OSError):
        raise Invalid("The zip is damaged or was cut short. Download it again.") from None
    allowance.spend(sum(member.file_size for member in packed.infolist()))
    if any(member.flag_bits & 1 for member in packed.infolist()):
        raise Invalid("The zip has a password. Unpack it and import what is inside.")
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in packed.infolist()):
        raise Invalid("The zip uses an unusual compression. Unpack it and import what is inside.")
    return packed


def candidates(packed: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """By name, so that shards keep their order. Beside an export's conversations, all else is what people uploaded."""
    paths = {member: PurePosixPath(member.filename.replace("\\", "/").lower()) for member in packed.infolist()}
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


def open_gzip(file: IO[bytes], allowance: UnpackBudget) -> IO[bytes]:
    """It declares no size that can be trusted, so it is unpacked once, to nowhere."""
    unpacked = gzip.GzipFile(fileobj=file)
    while chunk := unpacked.read(1 << 22):
        allowance.spend(len(chunk))
    unpacked.seek(0)
    return unpacked  # type: ignore[return-value]
