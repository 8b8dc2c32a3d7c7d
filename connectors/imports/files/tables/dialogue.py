"""Maps a table's speaker labels to roles, and splits a cell that holds a whole dialogue into turns."""

import re
from collections import Counter

_ROLES = {
    **dict.fromkeys(("user", "human", "customer", "client", "visitor", "caller", "prompter"), "user"),
    **dict.fromkeys(("assistant", "bot", "chatbot", "ai", "agent", "gpt", "chatgpt", "model", "support"), "assistant"),
    **dict.fromkeys(("system", "developer"), "system"),
    **dict.fromkeys(("tool", "function"), "tool"),
}
_PREFIX = re.compile(
    r"^[ \t*#]{0,6}((?:[^\W\d][\w.'#-]{0,20} ?)(?:[\w.'-]{1,20} ?){0,2})\**[:：](?!//)\**", re.MULTILINE
)
_INLINE = re.compile(rf"(?:^|(?<=\s))({'|'.join(_ROLES)}):", re.IGNORECASE)
_NO_NAMES = ("note", "notes", "ps", "p.s.", "example", "tip", "warning", "error", "source", "subject")
_MARKER = re.compile(r"\s*(?:\|EOM\||<\|?EOM\|?>|__eou__)\s*")


def role_named(speaker: str) -> str | None:
    """Return the role that a label such as "Customer" stands for, or None for a person's name."""
    return _ROLES.get(speaker.casefold())


def _prefixes(text: str) -> list[re.Match[str]]:
    """Find the "Name:" prefixes that begin turns. A name must speak again, so a lone "Note:" splits nothing."""
    found = list(_PREFIX.finditer(text))
    if len(found) <= 1:
        found = list(_INLINE.finditer(text))
    names = Counter(match[1].strip() for match in found)
    speakers = {name for name, count in names.items() if count > 1 or role_named(name)} | set(list(names)[:1])
    if len(speakers) < 2:
        speakers |= set([name for name in names if name.casefold() not in _NO_NAMES][:2])
    return [match for match in found if match[1].strip() in speakers]


def is_dialogue(cell: str) -> bool:
    """Return whether a cell seems to hold several turns."""
    names = [match[1].strip() for match in _prefixes(cell)]
    recurs = len(set(names)) < len(names) or all(map(role_named, names))
    return bool(_MARKER.search(cell)) or (len(set(names)) > 1 and recurs)


def split(cell: str) -> list[tuple[str, str]]:
    """Return each turn's speaker and text. Where only a marker parts them, user and assistant take turns."""
    pieces = [piece for piece in _MARKER.split(cell) if piece]
    text = "\n".join(pieces)
    prefixes = _prefixes(text)
    if len(prefixes) < min(len(pieces), 2) or not prefixes:
        return [("assistant" if position % 2 else "user", piece) for position, piece in enumerate(pieces)]
    ends = [*(match.start() for match in prefixes[1:]), len(text)]
    turns = [(match[1].strip(), text[match.end() : end].strip()) for match, end in zip(prefixes, ends, strict=True)]
    return [turn for turn in (("system", text[: prefixes[0].start()].strip()), *turns) if turn[1]]
