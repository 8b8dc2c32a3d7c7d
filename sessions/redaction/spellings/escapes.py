"""Decodes percent, HTML and backslash escapes one layer at a time, and maps positions between the layers."""

import html
import json
import re
from array import array
from bisect import bisect_left, bisect_right
from functools import cached_property, lru_cache
from html.entities import html5
from typing import NamedTuple
from urllib.parse import unquote

from sessions.redaction.spellings.folding import Span

_MAX_LAYERS = 6
_ESCAPE = re.compile(
    r"""
      \\ (?: u[dD][89abAB]HH \\u[dD][c-fC-F]HH | uHHHH | U000HHHHH | xHH | ["'\\/bfnrt] )
    | % (?: [0-7]H | [cdCD]H TAIL | [eE]H TAIL TAIL | [fF][0-4] TAIL TAIL TAIL | uHHHH | [C-F][0-9A-F] | A0 )
    | & (?: \#[0-9]{1,8};? | \#[xX]H{1,6};? | [A-Za-z][A-Za-z0-9]{1,31}; )
    """.replace("TAIL", "%[89abAB]H").replace("H", "[0-9a-fA-F]"),
    re.VERBOSE,
)
# Every escape that can stand for a letter or a digit begins like this. PostgreSQL reads it too.
OPENING = r"\\[uUx]|%[0-9a-fA-Fu]|&[#A-Za-z]"


@lru_cache(maxsize=20_000)
def _decode(escape: str) -> str:
    """Return what an escape stands for, or the escape itself if it is not valid."""
    if escape[0] == "&":
        is_known = escape[1] == "#" or escape[1:] in html5
        if not is_known:
            return escape
        return html.unescape(escape) or escape
    if escape.startswith(("\\x", "\\U", "%u")):
        return chr(int(escape[2:], 16))
    if escape[0] == "\\":
        return "'" if escape == "\\'" else json.loads(f'"{escape}"')
    try:
        return unquote(escape, encoding="latin-1" if len(escape) == 3 else "utf-8", errors="strict")
    except UnicodeDecodeError:
        return escape


class _Positions(NamedTuple):
    """Where each escape starts and ends, or where each one's decoded text does."""

    starts: "array[int]"
    ends: "array[int]"


def _map_span(span: Span, here: _Positions, there: _Positions) -> Span:
    """Return the span that corresponds to `span` on the other side. One that cuts an escape takes all of it."""
    start, end = span
    first = bisect_right(here.starts, start) - 1
    if first >= 0:
        past = start - here.ends[first]
        start = there.starts[first] if past < 0 else there.ends[first] + past
    last = bisect_left(here.starts, end) - 1
    if last >= 0:
        end = there.ends[last] + max(0, end - here.ends[last])
    return start, end


class Layer:
    """A text with one layer of escapes undone."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.text = _ESCAPE.sub(lambda match: _decode(match[0]), source)

    @cached_property
    def _positions(self) -> tuple[_Positions, _Positions]:
        escapes = _Positions(array("I"), array("I"))
        decodings = _Positions(array("I"), array("I"))
        saved = 0
        for match in _ESCAPE.finditer(self.source):
            decoded = _decode(match[0])
            if decoded == match[0]:
                continue
            start, end = match.span()
            escapes.starts.append(start)
            escapes.ends.append(end)
            decodings.starts.append(start - saved)
            saved += end - start - len(decoded)
            decodings.ends.append(end - saved)
        return escapes, decodings

    def to_source(self, span: Span) -> Span:
        """Return the span of `source` that a span of `text` came from."""
        escapes, decodings = self._positions
        return _map_span(span, decodings, escapes)

    def from_source(self, span: Span) -> Span:
        """Return the span of `text` that a span of `source` became."""
        escapes, decodings = self._positions
        return _map_span(span, escapes, decodings)

    def is_part_of_an_escape(self, span: Span) -> bool:
        """Return whether a span of the source is a mere piece of one escape, as "amp" is of "&amp;"."""
        escapes, _ = self._positions
        index = bisect_right(escapes.starts, span[0]) - 1
        if index < 0:
            return False
        return span[1] <= escapes.ends[index] and span != (escapes.starts[index], escapes.ends[index])


def layers_of(text: str) -> list[Layer]:
    """Return the layers of escapes in `text`, outermost first. Most texts have none."""
    layers: list[Layer] = []
    while len(layers) < _MAX_LAYERS and ("\\" in text or "%" in text or "&" in text):
        layer = Layer(text)
        if layer.text == text:
            break
        layers.append(layer)
        text = layer.text
    return layers
