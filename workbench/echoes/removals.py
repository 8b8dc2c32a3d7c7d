"""Works out which words a correction removed from a text, and what it put in their place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from memoryui.lib.diff import Opcode, opcodes
from sessions.redaction.redactor import REDACTED
from workbench.echoes import words
from workbench.echoes.values import Value
from workbench.echoes.vocabulary import COMMON_WORDS, NUMBER_WORDS
from workbench.echoes.words import Surroundings, Token

# What is proposed for a name or a value that a correction took out and gave no other for.
PLACEHOLDER = "[removed]"
_MAX_PAIRED_WORDS = 3

Range = tuple[int, int]


@dataclass(frozen=True)
class Removal:
    """Some words that a correction removed."""

    keys: tuple[str, ...]
    old: str
    new: str  # Empty if they were only deleted.
    place: Surroundings  # Where they stood.
    is_distinctive: bool  # If not, they are followed only where their neighbours agree with `place`.
    rest_of_name: frozenset[str] = frozenset()  # Of "Tamm" in "Mari Tamm", which is not the one in "Jaan Tamm".
    still_standing: tuple[Surroundings, ...] = ()  # Where the corrected event has the same words.


class _Text:
    """One side of a comparison."""

    def __init__(self, value: Value) -> None:
        self.value = value
        self.tokens = words.tokens_of(value.text)
        self.keys = [token.key for token in self.tokens]

    def spelled(self, span: Range) -> str:
        start, end = span
        return self.value.text[self.tokens[start].start : self.tokens[end - 1].end] if start < end else ""

    def content(self, span: Range) -> list[int]:
        return [index for index in range(*span) if self.tokens[index].is_content]

    def trimmed(self, span: Range) -> Range:
        """Return a span without the grammar and punctuation at its ends."""
        content = self.content(span)
        return (content[0], content[-1] + 1) if content else (span[0], span[0])

    def sentences(self, span: Range) -> Iterator[Range]:
        start, end = span
        for index in range(*span):
            if self.keys[index] in words.SENTENCE_ENDS:
                yield start, index
                start = index + 1
        yield start, end

    def entities(self, span: Range, kind: str) -> list[Range]:
        """Return the names, the numbers or the codes in a span."""
        found = []
        for each_kind, run in groupby(range(*span), self._kind_at):
            indexes = list(run)
            if each_kind == kind == "name":
                found.append((indexes[0], indexes[-1] + 1))
            elif each_kind == kind:
                found += [(index, index + 1) for index in indexes]
        return found

    def _kind_at(self, index: int) -> str:
        token = self.tokens[index]
        if token.is_number:
            return "number"
        if "@" in token.key[1:] or any(map(str.isdigit, token.key)):
            return "code"
        if not token.is_capitalised:
            return ""
        following = self.keys[index + 1 : index + 2]
        is_subject = following in (["is"], ["was"], ["'"], ["’"]) and token.key not in COMMON_WORDS
        opens_a_name = bool(following) and words.is_name(self.tokens, index + 1) and token.key not in COMMON_WORDS
        return "name" if words.is_name(self.tokens, index) or is_subject or opens_a_name else ""

    def removal(self, span: Range, new: str) -> Removal:
        start, end = span
        beside = self.tokens[max(0, start - 1) : start] + self.tokens[end : end + 1]
        rest_of_name = [token.key for token in beside if token.is_capitalised and self.tokens[start].is_capitalised]
        return Removal(
            keys=tuple(self.keys[start:end]),
            old=self.spelled(span),
            new=new,
            place=words.surroundings_of(self.tokens, start, end, self.value.key),
            is_distinctive=words.is_distinctive(self.tokens, start, end),
            rest_of_name=frozenset(rest_of_name),
        )


def between(earlier: list[Value], current: list[Value]) -> list[Removal]:
    """Return what the values of an earlier version of an event said that its current values do not."""
    found = [each for old, new in _pairs(earlier, current) for each in _in_value(_Text(old), _Text(new))]
    found += [variant for each in found for variant in _other_spellings(each)]
    if not found:
        return []
    standing = [_Text(value) for value in current]
    found = [replace(each, still_standing=tuple(_places(each.keys, standing))) for each in found]
    marker = REDACTED.strip("[]")
    return [each for each in found if marker not in each.keys and (each.new or not each.still_standing)]


def _places(keys: tuple[str, ...], texts: list[_Text]) -> Iterator[Surroundings]:
    for text in texts:
        for start, key in enumerate(text.keys):
            if key == keys[0] and tuple(text.keys[start : start + len(keys)]) == keys:
                yield words.surroundings_of(text.tokens, start, start + len(keys), text.value.key)


def _pairs(earlier: list[Value], current: list[Value]) -> Iterator[tuple[Value, Value]]:
    """Yield each value that changed with the one that took its place, which is empty if there is none."""
    for tag, old_start, old_end, new_start, new_end in opcodes(list(map(repr, earlier)), list(map(repr, current))):
        if tag == "equal":
            continue
        others = current[new_start:new_end]
        is_one_for_one = old_end - old_start == len(others)
        for old in earlier[old_start:old_end]:
            same_key = next((each for each in others if is_one_for_one or each.key == old.key), None)
            if same_key is not None:
                others.remove(same_key)
            yield old, same_key or Value("")


def _changes(old: _Text, new: _Text) -> list[tuple[Range, Range]]:
    """Return the changed spans of two texts, side by side."""
    changes: list[tuple[Range, Range]] = []
    for tag, old_start, old_end, new_start, new_end in _opcodes(old.keys, new.keys):
        if tag == "equal":
            continue
        if changes and _is_inside_a_word(old.tokens[changes[-1][0][1] : old_start]):
            (old_start, _), (new_start, _) = changes.pop()
        changes.append(((old_start, old_end), (new_start, new_end)))
    return changes


def _is_inside_a_word(unchanged: list[Token]) -> bool:
    """Whether two changes have only a piece of a word between them, such as 東京 and 京都 have in common."""
    if unchanged and all(token.is_unspaced_letter for token in unchanged):
        return len(unchanged) <= 2
    return len(unchanged) == 1 and unchanged[0].is_unspaced and unchanged[0].is_content and len(unchanged[0].key) == 1


def _opcodes(old: list[str], new: list[str]) -> list[Opcode]:
    """Compare word for word where two words only changed places, which a diff would read as a move."""
    if len(old) == len(new) and sorted(old) == sorted(new):
        differing = [index for index in range(len(old)) if old[index] != new[index]]
        if len(differing) == 2:
            return [("replace", index, index + 1, index, index + 1) for index in differing]
    return opcodes(old, new)


def _in_value(old: _Text, new: _Text) -> list[Removal]:
    changes = _changes(old, new)
    found = [each for old_span, new_span in changes for each in _in_change(old, new, old_span, new_span)]
    for kind in ("name", "number", "code"):
        paired = list(_paired_entities(old, new, changes, kind))
        # A name that has a successor elsewhere in the text was not just deleted.
        succeeded = {each.keys for each in paired if each.new != PLACEHOLDER}
        found = [each for each in found if each.new or each.keys not in succeeded] + paired
    return found


def _in_change(old: _Text, new: _Text, old_span: Range, new_span: Range) -> Iterator[Removal]:
    """Yield one change as a whole, without the grammar at its ends, and word for word where that lines up."""
    old_core = old.trimmed(old_span)
    new_core = new.trimmed(new_span)
    if not old.content(old_span):
        return
    if new.spelled(new_span) in ("A", "I") and len(old.spelled(old_span)) == 1:  # A grade or a seat, and no grammar.
        yield old.removal(old_span, new.spelled(new_span))
        return
    if not new.content(new_span):
        for sentence in old.sentences(old_span):
            if old.content(sentence):
                yield old.removal(old.trimmed(sentence), "")
                if any(old.tokens[index].is_word for index in range(sentence[0], old.trimmed(sentence)[0])):
                    yield old.removal((sentence[0], old.trimmed(sentence)[1]), "")
        return
    if old_core != old_span and old.tokens[old_span[0]].is_word and old.tokens[old_span[1] - 1].is_word:
        yield old.removal(old_span, new.spelled(new_span))
    yield from _with_word_before(old, new, old_span, new_span)
    keeps_article = old_core[0] == old_span[0] and new.tokens[new_span[0]].text[0].isupper()  # As in "The Hague".
    yield old.removal(old_core, new.spelled((new_span[0], new_core[1]) if keeps_article else new_core))
    yield from _word_for_word(old, new, old_core, new_core)


def _with_word_before(old: _Text, new: _Text, old_span: Range, new_span: Range) -> Iterator[Removal]:
    """Yield a change with the word before it, if grammar came with the new words: "I fly" becomes "I am driving"."""
    old_start, old_end = old_span
    new_start, new_end = new_span
    has_new_grammar = new.trimmed(new_span)[0] > new_start and old.trimmed(old_span) == old_span
    if has_new_grammar and old_start and new_start and old.tokens[old_start - 1].is_word:
        yield old.removal((old_start - 1, old_end), new.spelled((new_start - 1, new_end)))


def _word_for_word(old: _Text, new: _Text, old_span: Range, new_span: Range) -> Iterator[Removal]:
    """Yield "Mari" and "Tamm" for "Mari Tamm". Apart from names and numbers, such a pair needs its neighbours."""
    old_words = old.content(old_span)
    new_words = new.content(new_span)
    if not 1 < len(old_words) == len(new_words) <= _MAX_PAIRED_WORDS or old.tokens[old_words[0]].is_unspaced:
        return
    for old_index, new_index in zip(old_words, new_words, strict=True):
        old_token = old.tokens[old_index]
        new_token = new.tokens[new_index]
        if old_token.is_number == new_token.is_number:
            removal = old.removal((old_index, old_index + 1), new_token.text)
            is_name = old_token.is_capitalised and new_token.is_capitalised
            yield removal if is_name or old_token.is_number else replace(removal, is_distinctive=False)


def _paired_entities(old: _Text, new: _Text, changes: list[tuple[Range, Range]], kind: str) -> Iterator[Removal]:
    """Yield the names, numbers or codes of reworded sentences, each with the one that came instead."""
    gone: list[Range] = []
    come: list[Range] = []
    pairs: list[tuple[Range, Range]] = []
    for old_span, new_span in changes:
        old_entities = old.entities(old_span, kind)
        new_entities = new.entities(new_span, kind)
        if len(old_entities) == len(new_entities):
            pairs += zip(old_entities, new_entities, strict=True)
        else:
            gone += [span for span in old_entities if not set(old.keys[slice(*span)]) <= set(new.keys)]
            come += [span for span in new_entities if not set(new.keys[slice(*span)]) <= set(old.keys)]
    if len(gone) == len(come):
        pairs += zip(gone, come, strict=True)
    else:
        yield from (old.removal(span, PLACEHOLDER) for span in gone)
    for old_span, new_span in pairs:
        if old.keys[slice(*old_span)] != new.keys[slice(*new_span)]:
            yield old.removal(old_span, new.spelled(new_span))


def _other_spellings(removal: Removal) -> Iterator[Removal]:
    """Yield a changed number as a tool or a reply may write it: "two" as 2, and "1,200" as 1200 or 1200.0."""
    old = _whole_number(removal.old)
    new = _whole_number(removal.new)
    if old is None or new is None or old == new:
        return
    spellings = [(f"{old:{form}}", f"{new:{form}}") for form in ("d", ",d", ".1f", ".2f")]
    if max(old, new) < len(NUMBER_WORDS):
        spellings.append((NUMBER_WORDS[old], NUMBER_WORDS[new]))
    for old_text, new_text in dict(reversed(spellings)).items():
        if (old_text,) != removal.keys:
            yield replace(removal, keys=(old_text,), old=old_text, new=new_text)


def _whole_number(text: str) -> int | None:
    if text.lower() in NUMBER_WORDS:
        return NUMBER_WORDS.index(text.lower())
    digits = text.removesuffix(".00").removesuffix(".0").replace(",", "")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 13):
        return None
    number = int(digits)
    return number if text.partition(".")[0] in (f"{number}", f"{number:,}") else None
