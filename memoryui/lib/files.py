"""Writes large outputs: a zip as a stream of chunks, and a file that appears whole or not at all."""

import io
import os
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from tqdm import tqdm

from memoryui.lib.errors import Invalid

_CHUNK_BYTES = 1 << 18


class _Sink(io.RawIOBase):
    """A write-only buffer that collects the zip's bytes until they are drained."""

    def __init__(self) -> None:
        self.buffer = bytearray()

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.buffer += data
        return len(data)

    def drain(self) -> bytes:
        chunk = bytes(self.buffer)
        self.buffer = bytearray()
        return chunk


def stream_zip(members: Iterable[tuple[str, Iterable[bytes]]]) -> Iterator[bytes]:
    """Yield a zip of `(name, chunks)` members. The same members give the same bytes: no time goes into it."""
    sink = _Sink()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, chunks in members:
            entry = zipfile.ZipInfo(name)
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as member:
                for chunk in chunks:
                    member.write(chunk)
                    if len(sink.buffer) > _CHUNK_BYTES:
                        yield sink.drain()
    yield sink.drain()


def _with_progress(chunks: Iterable[bytes], bar: tqdm) -> Iterator[bytes]:
    for chunk in chunks:
        bar.update(len(chunk))
        yield chunk


def write_file(path: Path, chunks: Iterable[bytes]) -> None:
    """Write a file atomically, readable only by its owner, with a progress bar on a terminal.

    A pipe or a device is written to directly.
    """
    try:
        with tqdm(unit="B", unit_scale=True, leave=False, disable=None) as bar:
            counted = _with_progress(chunks, bar)
            if path.exists() and not path.is_file():
                with path.open("wb") as stream:
                    stream.writelines(counted)
                return
            with tempfile.TemporaryDirectory(dir=path.parent, prefix=".memoryui-") as folder:
                draft = Path(folder) / "draft"
                draft.touch(0o600)
                with draft.open("wb") as file:
                    file.writelines(counted)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(path)
    except OSError as error:
        raise Invalid(f"{path} cannot be written ({error.strerror}).") from None
