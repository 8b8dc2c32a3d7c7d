"""Splits a text into whole words and values, in any script, and says what stands around one."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from memoryui.lib.text import fold
from recall import terms
from workbench.echoes.vocabulary import ALSO_NAMES, COMMON_WORDS, FUNCTION_WORDS, NUMBER_WORDS

# Scripts without spaces. Each of their characters is a token, except that a run of katakana is one word.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3041-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_HANGUL = "\u1100-\u11ff\uac00-\ud7af"
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")
_IS_DENSE = re.compile(f"[{_UNSPACED}{_HANGUL}]")
_HIRAGANA = re.compile("[\u3041-\u3096]")
_KOREAN_PARTICLE = re.compile(
    "(?<=[\uac00-\ud7af]{2})(?:에서|에게|으로|까지|부터|입니다|이에요|예요|[은는이가을를에로와과의도])$"
)
_NUMBER = re.compile(r"-?\d+(?:[.,:]\d+)*")
_KEY_WORD = re.compile(r"[A-Z]?[a-z]+|[^\W\d_]+")
SENTENCE_ENDS = frozenset(".!?。！？\n")
_INITIALS = ("US", "IT", "LA", "DE", "ES", "UN", "D", "E", "J", "L", "M", "O", "S", "T", "Y")
_REACH = 4  # A neighbour is at most this many tokens away.


@cache
def _token_pattern() -> re.Pattern[str]:
    """Python's `\\w` leaves out combining marks, without which no Hindi word and no decomposed "é" is whole."""
    marks = "".join(chr(code) for code in range(0x300, 0x10000) if unicodedata.category(chr(code))[0] == "M")
    letter = rf"[^\W_{_UNSPACED}{_HANGUL}]"
    run = rf"{letter}+(?:[{marks}\u00ad\u200c]+{letter}*)*"
    # What keeps one value together: ann@example.org, order_id, 3.5, 10:30, 1,200, 2026-03-04, LC-2041, don't, O'Neil.
    joint = r"[.@]|_+|(?<=\d)[:/](?=\d)|(?<=\d),(?=\d{1,3}(?!\d))|-(?=\d)|(?<=n)['’](?=t\b)|(?<=\bO)['’]"
    sign = r"(?:(?<![\w-])-(?=\d))?"
    alternatives = [
        r"\d{4}-\d\d-\d\d(?=T\d)",  # The date of a timestamp.
        rf"{sign}{run}(?:(?:{joint}){run})*(?:\+\+|#(?!\w))?",
        "[\u30a1-\u30fa\u30fc\u3099\u309a]+",
        f"[{_HANGUL}]+",
        rf"\S[{marks}]*",
        r"\n",
    ]
    return re.compile("|".join(alternatives))


@dataclass(frozen=True, slots=True)
class Token:
    """A word, a value or a punctuation mark, and where it stands in its text."""

    text: str
    key: str  # The form in which tokens are compared: without case, and with accents composed.
    start: int
    end: int

    @property
    def is_word(self) -> bool:
        return self.key[0].isalnum() or self.is_number

    @property
    def is_number(self) -> bool:
        return bool(_NUMBER.fullmatch(self.key))

    @property
    def is_unspaced(self) -> bool:
        return bool(_IS_UNSPACED.match(self.key))

    @property
    def is_unspaced_letter(self) -> bool:
        """Whether it is a letter of an alphabet without spaces, such as Thai, and so much less than a word."""
        return self.is_unspaced and self.key < "\u3000"

    @property
    def is_content(self) -> bool:
        """Whether it says something, unlike grammar and punctuation. "US" and the "D" of a vitamin do."""
        return self.is_word and (
            self.text in _INITIALS or not (self.key in FUNCTION_WORDS or _HIRAGANA.match(self.key))
        )

    @property
    def is_capitalised(self) -> bool:
        return self.text[0].isupper() and self.is_content


def tokens_of(text: str) -> list[Token]:
    """Return a text's tokens. Of white space, only line breaks are kept."""
    found = []
    for match in _token_pattern().finditer(text):
        start, end = match.span()
        particle = None if match[0].isascii() else _KOREAN_PARTICLE.search(match[0])
        if particle:
            found.append(_token(text, start, start + particle.start()))
            start += particle.start()
        found.append(_token(text, start, end))
    return found


def _token(text: str, start: int, end: int) -> Token:
    return Token(text[start:end], fold(text[start:end]).replace("’", "'"), start, end)


def opens_sentence(tokens: list[Token], index: int) -> bool:
    """Return whether a token is the first word of its sentence, where a capital says nothing."""
    for token in reversed(tokens[max(0, index - _REACH) : index]):
        if token.key in SENTENCE_ENDS:
            return True
        if token.is_word:
            return False
    return True


def is_name(tokens: list[Token], index: int) -> bool:
    """Return whether a token's capital marks it as a name: inside a sentence, or as a value by itself."""
    return tokens[index].is_capitalised and (len(tokens) == 1 or not opens_sentence(tokens, index))


def is_distinctive(tokens: list[Token], start: int, end: int) -> bool:
    """Return whether some tokens are rare enough to mean the same wherever they stand."""
    content = [index for index in range(start, end) if tokens[index].is_content]
    if len(content) != 1:
        return len(content) > (2 if tokens[start].is_unspaced_letter else 0)
    token = tokens[content[0]]
    if token.is_number:
        digits = "".join(filter(str.isdigit, token.key.removesuffix(".00").removesuffix(".0")))
        return len(digits) > 2 and len(digits.strip("0")) > 1
    if token.key in ALSO_NAMES:
        return is_name(tokens, content[0])
    if token.key in COMMON_WORDS or token.key in NUMBER_WORDS:
        return False
    return len(token.key) > (1 if _IS_DENSE.match(token.key) else 2)


@dataclass(frozen=True)
class Surroundings:
    """What stands around some words."""

    neighbours: frozenset[str]  # The stems of the nearest word on either side, and of a JSON value's key.
    counted: str  # The stem of the word straight after a number, as in "3 nights".
    before: tuple[str, ...]  # The two tokens on either side, whatever they are.
    after: tuple[str, ...]

    def agreement(self, other: "Surroundings") -> int:
        """Return how well two places agree. It is 0 if nothing suggests that they speak of the same thing."""
        is_quoted = self.before == other.before and self.after == other.after and bool(self.before or self.after)
        counts_other_things = self.counted and other.counted and self.counted != other.counted
        shared = 0 if counts_other_things else len(self.neighbours & other.neighbours)
        if not shared and not is_quoted:
            return 0
        same_beside = (self.before[-1:] == other.before[-1:]) + (self.after[:1] == other.after[:1])
        return 3 * shared + 3 * is_quoted + same_beside


def surroundings_of(tokens: list[Token], start: int, end: int, key: str = "") -> Surroundings:
    """Return what stands around `tokens[start:end]`. `key` is that of the JSON value which holds them."""
    before = tokens[max(0, start - _REACH) : start]
    after = tokens[end : end + _REACH]
    neighbours = {_nearest(before[::-1]), _nearest(after)}
    if not any(neighbours):
        neighbours = {_stem(word) for word in _KEY_WORD.findall(key) if word.lower() not in FUNCTION_WORDS}
    is_counting = tokens[end - 1].is_number or tokens[end - 1].key in NUMBER_WORDS
    counted = _nearest(after[:1]) if is_counting else ""
    return Surroundings(frozenset(neighbours - {""}), counted, _keys(before[-2:]), _keys(after[:2]))


def _keys(tokens: list[Token]) -> tuple[str, ...]:
    return tuple(token.key for token in tokens)


def _nearest(tokens: list[Token]) -> str:
    """Return the stem of the first token that says something, unless the sentence ends before it."""
    for token in tokens:
        if token.key in SENTENCE_ENDS:
            break
        if token.is_content or token.key in "$€£¥%°":
            return _stem(token.key)
    return ""


def _stem(word: str) -> str:
    return next(iter(terms.document_terms(word)), word)
