"""A piece of HTML that a template has rendered once, with blanks that are filled in for each row of a list."""

import re

from django.utils.html import escape
from django.utils.safestring import SafeString

_BLANK = re.compile(r"<blank:(\w+)>")


def blank(name: str) -> SafeString:
    """Return what a template prints in place of the value `name`. Stored text is escaped, so it never looks alike."""
    return SafeString(f"<blank:{name}>")


class Stencil:
    """HTML with blanks in it."""

    def __init__(self, html: str) -> None:
        self._pieces = _BLANK.split(html)  # Markup and the names of blanks, in turn.
        self._names = self._pieces[1::2]

    def fill(self, **values: str) -> SafeString:
        """Return the HTML with these values in its blanks. They are escaped, unless they are marked as safe."""
        escaped = {name: value if isinstance(value, SafeString) else escape(value) for name, value in values.items()}
        pieces = self._pieces.copy()
        pieces[1::2] = [escaped[name] for name in self._names]
        return SafeString("".join(pieces))
