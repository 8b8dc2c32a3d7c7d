"""Finds removed words in another text, and proposes that text with the correction made."""

import re
from collections import defaultdict

from memoryui.lib.text import fold
from workbench.echoes import words
from workbench.echoes.removals import PLACEHOLDER, Removal
from workbench.echoes.values import Value
from workbench.echoes.vocabulary import ALSO_NAMES, CONNECTORS
from workbench.echoes.words import Token

_CONNECTOR = "|".join(sorted(CONNECTORS))
_LINK_BEFORE = re.compile(rf"(?:,? (?:{_CONNECTOR})|[,、，;]) *\Z")
_LINK_AFTER = re.compile(rf"\A(?:,? (?:{_CONNECTOR}) |[,、，;] *)")
_SENTENCE_START = re.compile(r"(?:\A|[.!?。！？\n])\s*\Z")
_SENTENCE_END = re.compile(r"\A(?:[.!?。！？]+ *|\Z)")


class Proposer:
    """Makes a correction's removals in other texts."""

    def __init__(self, removals: list[Removal]) -> None:
        self._by_first_key: dict[str, list[Removal]] = defaultdict(list)
        for removal in sorted(removals, key=lambda each: -len(each.keys)):
            self._by_first_key[removal.keys[0]].append(removal)

    def propose(self, value: Value) -> str:
        """Return a value's text with the removed words replaced. It may be empty, or the same."""
        folded = fold(value.text).replace("’", "'")
        if not any(key in folded for key in self._by_first_key):
            return value.text
        tokens = words.tokens_of(value.text)
        text = value.text
        for start, end, removal in reversed(self._matches(tokens, value.key)):
            before = text[: tokens[start].start]
            after = text[tokens[end - 1].end :]
            if removal.new:
                text = before + _in_case_of(value.text[tokens[start].start : tokens[end - 1].end], removal) + after
            else:
                text = _closed_up(before, after, is_name=words.is_name(tokens, start) and end - start == 1)
        return text

    def _matches(self, tokens: list[Token], key: str) -> list[tuple[int, int, Removal]]:
        """Return where removed words stand. The longest match wins, and then the one whose neighbours agree best."""
        found = []
        start = 0
        while start < len(tokens):
            candidates = self._by_first_key.get(tokens[start].key, ())
            fits = [(removal, fit) for removal in candidates if (fit := _fit(removal, tokens, start, key))]
            if not fits:
                start += 1
                continue
            best, _ = max(fits, key=lambda each: (len(each[0].keys), each[1]))
            found.append((start, start + len(best.keys), best))
            start += len(best.keys)
        return found


def _fit(removal: Removal, tokens: list[Token], start: int, key: str) -> int:
    """Return how well the tokens from `start` on repeat a removal, or 0 if they do not."""
    end = start + len(removal.keys)
    if tuple(token.key for token in tokens[start:end]) != removal.keys:
        return 0
    if not any(token.is_content for token in tokens[start:end]) or _is_another_name(removal, tokens, start, end):
        return 0
    here = words.surroundings_of(tokens, start, end, key)
    agreement = removal.place.agreement(here)
    if removal.still_standing:
        return agreement if agreement > max(place.agreement(here) for place in removal.still_standing) else 0
    may_be_a_word = len(removal.keys) == 1 and removal.keys[0] in ALSO_NAMES and not words.is_name(tokens, start)
    return agreement + 1 if agreement or (removal.is_distinctive and not may_be_a_word) else 0


def _is_another_name(removal: Removal, tokens: list[Token], start: int, end: int) -> bool:
    """Whether a part of a longer name stands here as a part of a different one."""
    beside = [index for index in (start - 1, end) if removal.rest_of_name and 0 <= index < len(tokens)]
    names = {tokens[index].key for index in beside if words.is_name(tokens, index)}
    return bool(names) and names.isdisjoint(removal.rest_of_name)


def _in_case_of(found: str, removal: Removal) -> str:
    """Return the new words, in the case in which the old ones were found."""
    old = removal.old
    new = removal.new
    if new == PLACEHOLDER:
        return new
    if found.isupper() and not old.isupper():
        return new.upper()
    if found.islower() and not old.islower():
        return new.lower()
    if found[0].isupper() and old[0].islower():
        return new[0].upper() + new[1:]
    if found[0].islower() and old[0].isupper():
        return new[0].lower() + new[1:]
    return new.title() if found.istitle() and old.isupper() and new.isupper() and len(old) > 3 else new


def _closed_up(before: str, after: str, *, is_name: bool) -> str:
    """Join what stood around deleted words, without the comma, "and" or full stop that belonged to them."""
    opens_sentence = _SENTENCE_START.search(before[-200:])
    if opens_sentence and (full_stop := _SENTENCE_END.match(after)):
        rest = after[full_stop.end() :]
        return before + rest if rest else before.rstrip()
    if link := _LINK_BEFORE.search(before[-20:]):
        return before[: -len(link[0])] + after
    if link := _LINK_AFTER.match(after):
        after = after[link.end() :]
        return before + (after[:1].upper() + after[1:] if opens_sentence else after)
    if is_name:  # The sentence would not read without it.
        return before + PLACEHOLDER + after
    return before + after.lstrip(" ") if opens_sentence else before.rstrip(" ") + after
