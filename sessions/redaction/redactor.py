"""Puts "[redacted]" into a user's JSON: finds the spans of each text that must go, and replaces them."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import Any

from sessions.messages import rewriter
from sessions.messages.rewriter import JsonText, NumberText, Span
from sessions.redaction.spellings import encoded
from sessions.redaction.spellings.matcher import Matcher

REDACTED = "[redacted]"
_JSON_PUNCTUATION = set('",:[]{}')


def rewrite_all(value: Any, change: Callable[[str], str]) -> Any:
    """Pass every text, key and number of `value` through `change`, and also each text file that it holds in base64."""

    def also_in_files(text: str) -> str:
        text = change(text)
        if file := encoded.text_file_in(text):
            prefix, content = file
            if (changed := rewrite_all(content, change)) is not content:
                return encoded.text_file(prefix, changed)
        return text

    return rewriter.rewrite(value, also_in_files, everywhere=True)


def texts_in(value: Any) -> list[str]:
    """Return the texts that `rewrite_all` would pass to `change`."""
    found = []

    def note(text: str) -> str:
        found.append(text)
        return text

    rewrite_all(value, note)
    return found


def spans_to_redact(matcher: Matcher, text: str) -> list[Span]:
    """Return the spans to take out of one of the texts that `rewrite_all` offers."""
    if isinstance(text, NumberText):
        return [(0, len(text))] if matcher.is_number(text) else []
    if isinstance(text, JsonText):
        spans = list(_across_tokens(matcher, text))
    elif encoded.text_file_in(text):  # Its content is offered next, unless the base64 itself is what must go.
        spans = matcher.spans(text)
    else:
        spans = sorted([*matcher.spans(text), *_in_base64(matcher, text)])
    return [span for span in spans if not _is_in_a_marker(text, span)]


def _in_base64(matcher: Matcher, text: str) -> Iterator[Span]:
    """Yield each stretch of base64 whose content holds the text, as that of a token or a link can. It goes whole."""
    return (span for span, content in encoded.encoded_texts_in(text) if spans_to_redact(matcher, content))


def _is_in_a_marker(text: str, span: Span) -> bool:
    """Return whether `span` lies in what an earlier redaction left, as "Ted" does."""
    start, end = span
    return REDACTED in text[max(0, end - len(REDACTED)) : start + len(REDACTED)]


def _across_tokens(matcher: Matcher, text: str) -> Iterator[Span]:
    """For each match that is more than one token of JSON, yield its part of each string and number.

    The quotes and the punctuation stay, so that the JSON stays valid. The numbers of a list are not one number.
    """
    if not any(_JSON_PUNCTUATION.intersection(each.text) for each in matcher.readings if not each.is_number):
        return
    matches = matcher.spans(text)
    contents = [_content_of(token) for token in rewriter.JSON_TOKEN.finditer(text)] if matches else []
    for start, end in matches:
        index = bisect_right(contents, start, key=lambda content: content[1])
        while index < len(contents) and contents[index][0] < end:
            first, last = contents[index]
            if first <= start and end <= last:  # It was offered as a token already.
                break
            if text[first - 1] != '"':
                yield first, last
            elif first < last:
                yield _before_backslashes(text, max(first, start)), min(last, end)
            index += 1


def _content_of(token: re.Match[str]) -> Span:
    """Return the span of a number, or of a string without its quotes."""
    return (token.start(1) + 1, token.end(1) - 1) if token[1] else token.span()


def _before_backslashes(text: str, position: int) -> int:
    while text[position - 1] == "\\":
        position -= 1
    return position


def redacted(text: str, spans: list[Span]) -> str:
    """Return `text` with the marker in place of each span. In JSON, a marker in place of a number gets quotes."""
    if not spans:
        return text
    if not isinstance(text, JsonText):
        return rewriter.blanked(text, spans, REDACTED)
    numbers = {token.span() for token in rewriter.JSON_TOKEN.finditer(text) if not token[1]}
    parts = []
    position = 0
    for start, end in sorted(spans):
        if start >= position:
            parts += [text[position:start], f'"{REDACTED}"' if (start, end) in numbers else REDACTED]
        position = max(position, end)
    return "".join([*parts, text[position:]])
