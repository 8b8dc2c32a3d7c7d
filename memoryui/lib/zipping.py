"""Zips that are written as they are read, and files that appear whole or not at all."""

import io
import os
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from tqdm import tqdm

from memoryui.lib.errors import Invalid

_PIECE = 1 << 18


class _Sink(io.RawIOBase):
    def __init__(self) -> None:
        self.held = bytearray()

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.held += data
        return len(data)

    def drain(self) -> bytes:
        piece = bytes(self.held)
        self.held = bytearray()
        return piece


def zipped(members: Iterable[tuple[str, Iterable[bytes]]]) -> Iterator[bytes]:
    """The same members give the same bytes: no time goes into it."""
    sink = _Sink()
    with zipfile.ZipFile(sink, "w") as packed:
        for name, pieces in members:
            entry = zipfile.ZipInfo(name)
            entry.compress_type = zipfile.ZIP_DEFLATED
            with packed.open(entry, "w", force_zip64=True) as member:
                for piece in pieces:
                    member.write(piece)
                    if len(sink.held) > _PIECE:
                        yield sink.drain()
    yield sink.drain()


def write_file(path: Path, pieces: Iterable[bytes]) -> None:
    """Only its owner can read it. A pipe or a device is written to as it is."""
    try:
        with tqdm(unit="B", unit_scale=True, leave=False, disable=None) as bar:
            counted = (piece for piece in pieces if bar.update(len(piece)) or True)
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
