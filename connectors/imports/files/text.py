"""Detects a text file's encoding, and decodes the file."""

import codecs
import io
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import charset_normalizer

from connectors.imports.report import Report
from memoryui.lib.errors import Invalid

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CHUNK = 1 << 20
_CHUNKS = 64
_ENOUGH = 1000
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[\x80-\ud7ff\ue000-\U0010ffff]")
_WITH_HIGH_BYTES = re.compile(rb"[^\n\x80-\xff]{0,60}[\x80-\xff][^\n]{0,60}")
# What other code pages look like when they are read as Windows-1252: signs inside words, and runs without ASCII.
_GARBLED = re.compile("[^\x00-\x7f]{4,}|(?<=[A-Za-z])[¹³¾¼±¿¥¯¶¦ƒ‡ˆ](?=[A-Za-z])")


def check_encoding(name: str) -> None:
    """Raise Invalid unless Python knows a text encoding of this name."""
    try:
        io.TextIOWrapper(io.BytesIO(), name)
    except (LookupError, ValueError):
        raise Invalid(f"{name} is not a text encoding. Try utf-8, utf-16 or windows-1252.", loc=("encoding",)) from None


def detect_encoding(file: IO[bytes], given: str | None, report: Report) -> str:
    """Return the encoding that a byte order mark names, or else `given`, or else a guess. Raises Invalid if unsure."""
    start = file.read(4)
    file.seek(0)
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None):
        return marked
    if given:
        check_encoding(given)
        return given
    # Our formats begin in ASCII, so zero bytes give UTF-16 and UTF-32 away.
    if (wide := json.detect_encoding(start)) != "utf-8":
        return wide
    if not (sample := _non_utf8_sample(file)):
        return "utf-8"
    try:
        western = sample.decode("cp1252")
        odd = sum(len(run) for run in _GARBLED.findall(western) if len(run) == 1 or len(set(run)) > 2)
        is_western = odd * 20 < len(_DECODED.findall(western))
    except UnicodeDecodeError:
        is_western = False
    if not is_western:
        guess = charset_normalizer.from_bytes(sample).best()
        hint = f"It may be {guess.encoding}. " if guess else ""
        raise Invalid(
            f"The file is neither Unicode nor Windows-1252. {hint}Name its encoding with --encoding.", loc=("encoding",)
        )
    report.note("The file is not Unicode, and was read as Windows-1252. If accents look wrong, name its encoding.")
    return "cp1252"


def _non_utf8_sample(file: IO[bytes]) -> bytes:
    """Return samples around the non-ASCII bytes if most fail as UTF-8, or else b"".

    One damaged line does not decide.
    """
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    good = 0
    bad = 0
    sample = []
    for _ in range(_CHUNKS):
        if max(good, bad) > _ENOUGH or not (chunk := file.read(_CHUNK)):
            break
        if not (text := decoder.decode(chunk)).isascii():
            good += len(_DECODED.findall(text))
            bad += len(_UNDECODED.findall(text))
            if bad:
                sample += _WITH_HIGH_BYTES.findall(chunk)[:_ENOUGH]
    file.seek(0)
    return b"\n".join(sample) if bad > good else b""


def decoding_problem(source: str, encoding: str) -> str | None:
    """Return a problem to report if text from `as_text` holds a byte that did not decode."""
    if not source.isascii() and (match := _UNDECODED.search(source)):
        byte = ord(match[0]) - 0xDC00
        return f"Byte 0x{byte:02X} is not {encoding}. Name the file's encoding, such as --encoding windows-1252."
    return None


@contextmanager
def as_text(file: IO[bytes], encoding: str, newline: str) -> Iterator[io.TextIOWrapper]:
    """Open the file as text from its start. Bytes that do not decode become lone surrogates, for `decoding_problem`."""
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, errors="surrogateescape", newline=newline)
    try:
        yield text
    finally:
        if not file.closed:
            text.detach()
