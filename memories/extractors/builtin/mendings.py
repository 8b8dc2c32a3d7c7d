"""Reads how people mend what they have just said: "Sorry, I meant Porto", or "Just kidding"."""

import re

from memories.extractors.builtin.clauses import Clause

_EMAIL = r"[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63})+"
_NUMBER = r"(?:\+?\d(?:[\d,.]| (?=\d)|-(?=\d)){0,20}(?<![,.])|\b(?:one|two|three|four|five|six|seven|eight|nine|ten)\b)"
_NAME = r"(?<= )(?!I\b)[A-Z][\w’'-]+(?: [A-Z][\w’'-]+){0,3}"
_VALUE = r"[^,;!?\n]{1,60}?"
_END = r"(?=\.?\s*$|[,;!?\n]|\. )"
_APOLOGY = r"(?:sorry|oops|whoops|typo|wait|correction|my (?:bad|mistake)|no)\b[\s,.!:–—-]*"
_MENDING = re.compile(
    rf"(?:{_APOLOGY}(?:it['’]?s|it is|(?:that|it) should (?:be|say|read)|make that) "
    r"|\bi meant (?:to (?:say|type|write) )?"
    rf"|^(?:{_APOLOGY})+(?={_VALUE},? not ))"
    rf"(?P<new>{_VALUE})(?:,? not (?P<old>{_VALUE}))?{_END}",
    re.IGNORECASE,
)
_JOKE = re.compile(r"\b(?:just kidding|jk|(?:only|just|was) (?:joking|kidding)|scratch that)\b", re.IGNORECASE)
_OPENING = 200  # A mending comes at the start of a message.


def looks_back(text: str) -> bool:
    """Return whether a message may mend or withdraw what was said before it."""
    return bool(_MENDING.search(text[:_OPENING]) or _JOKE.search(text))


def mended(text: str, earlier: list[str]) -> tuple[Clause, str] | None:
    """Return the statement that a message makes by mending one of the `earlier` ones, and the one that it mends.

    None if the message mends nothing, or if it is unclear what.
    """
    match = _MENDING.search(text[:_OPENING])
    if match is None:
        return None
    new = match["new"]
    old = rf"(?i:\b{re.escape(match['old'])}\b)" if match["old"] else _shape_of(new)
    places = [(each, place) for each in earlier for place in re.finditer(old, each)] if old else []
    if len(places) != 1:
        return None
    statement, place = places[0]
    content = statement[: place.start()] + new + statement[place.end() :]
    return (Clause(match.span(), content, context=statement), statement) if content != statement else None


def _shape_of(value: str) -> str | None:
    """Return the pattern of the values that `value` could stand in for."""
    return next((shape for shape in (_EMAIL, _NUMBER, _NAME) if re.fullmatch(f" (?:{shape})", f" {value}")), None)


def end_of_joke(text: str) -> int | None:
    """Return where a message says that the words before were not meant, or None."""
    match = _JOKE.search(text)
    return match.end() if match else None
