"""Stores an uploaded file in the database in chunks, and reads it back as a seekable file."""

import io
from bisect import bisect_right
from itertools import accumulate
from typing import IO, Any

from django.core.files.uploadedfile import UploadedFile
from django.db.models.functions import Length

from connectors.imports.models import Import, UploadChunk
from memoryui.lib.errors import NotFound

_CHUNK_BYTES = 4 << 20


def store(upload: Import, file: UploadedFile) -> None:
    for data in file.chunks(_CHUNK_BYTES):
        UploadChunk.objects.create(upload=upload, data=data)


class _Chunks(io.RawIOBase):
    """A read-only file over an upload's chunks, which holds one chunk in memory at a time."""

    def __init__(self, upload: Import) -> None:
        rows = list(upload.chunks.order_by("id").values_list("id", Length("data")))
        self.ids = [key for key, _ in rows]
        self.starts = [0, *accumulate(size for _, size in rows)]
        self.position = 0
        self.index = -1
        self.data = b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        base = {io.SEEK_SET: 0, io.SEEK_CUR: self.position, io.SEEK_END: self.starts[-1]}
        position = base[whence] + offset
        if position < 0:
            raise OSError("Before the start of the file")
        self.position = position
        return position

    def readinto(self, buffer: Any) -> int:
        index = bisect_right(self.starts, self.position) - 1
        if index >= len(self.ids):
            return 0
        if index != self.index:
            data = UploadChunk.objects.filter(id=self.ids[index]).values_list("data", flat=True).first()
            if data is None:
                raise NotFound("The upload has been discarded.")
            self.index = index
            self.data = bytes(data)
        piece = memoryview(self.data)[self.position - self.starts[index] :][: len(buffer)]
        buffer[: len(piece)] = piece
        self.position += len(piece)
        return len(piece)


def open_upload(upload: Import) -> IO[bytes]:
    return io.BufferedReader(_Chunks(upload), 1 << 16)
