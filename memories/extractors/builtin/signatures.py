"""Finds the name and the position with which someone signs a letter."""

import re

from memories.extractors.builtin.clauses import Clause

_CLOSING = re.compile(
    r"^(?:(?:kind|best|warm|with) regards|regards|best(?: wishes)?|(?:yours )?(?:sincerely|faithfully)|cheers"
    r"|(?:many )?thanks|thank you)[,.!]?[ \t]*\r?\n\s*",
    re.IGNORECASE | re.MULTILINE,
)
_FULL_NAME = re.compile(r"(?:[^\W\d_][\w’'.-]* ){1,3}[^\W\d_][\w’'-]+(?=,|[ \t]*\r?$)", re.MULTILINE)
_MAX_LINES = 4
_MAX_LENGTH = 200


def signature_in(text: str) -> tuple[int, Clause] | None:
    """Return where a letter's closing begins and what its signature says, or None if no full name ends the text."""
    text = text.rstrip()
    closings = list(_CLOSING.finditer(text, max(0, len(text) - 2 * _MAX_LENGTH)))
    if not closings:
        return None
    start = closings[-1].end()
    name = _FULL_NAME.match(text, start)
    lines = [line.strip() for line in text[start:].splitlines() if line.strip()]
    if name is None or not name[0].istitle() or len(lines) > _MAX_LINES or len(text) - start > _MAX_LENGTH:
        return None
    return closings[-1].start(), Clause((start, len(text)), "Signature: " + ", ".join(lines))
