"""Splits text into the stemmed terms that keyword search finds it by.

These rules are part of the stored format: a change needs a re-index.
"""

import re
import threading
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from memoryui.lib import stemming
from memoryui.lib.accents import plain as plain

# Scripts without spaces between words, and Korean, whose particles attach: these are indexed by pairs of characters.
_PAIRED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3041-\u30fa\u30fc\u3400-\u9fff\uac00-\ud7af\uf900-\ufaff"
_MARKS = "\u0300-\u036f\u0591-\u05bd\u05bf-\u05c7\u0610-\u061a\u0640\u064b-\u065f\u0670\u0900-\u0963\u0966-\u0dff\u00ad"
_LETTER = rf"(?:[^\W_{_PAIRED}]|[{_MARKS}])"
_PART = re.compile(rf"{_LETTER}+")
# A compound is an address, a number such as LC-2041 or v1.2, or a name such as C#, C++ or .NET.
_TOKEN = re.compile(
    rf"(?P<paired>[{_PAIRED}]+)|(?:(?<![\w.])\.(?=[^\W\d_]))?{_LETTER}+"
    rf"(?:[-_.@/+]{_LETTER}+)*(?:\+\+|#(?!\w))?"
)
_ARABIC_PREFIXES = re.compile("^[وف]?(?:لل|[بك]?ال|[بكل])?")
_ARABIC_SUFFIXES = re.compile("(?:ها|هم|كم|نا|ات|ون|ين|تي|ته|[هيك])$")
_HEBREW_PREFIXES = "והבכלמש"
_LONGEST = 100

# Snowball does not know irregular forms.
_FORMS = (
    "go went gone|buy bought|bring brought|make made|meet met|take took taken|see saw seen|"
    "get got gotten|give gave given|"
    "run ran|win won|lose lost|write wrote written|drive drove driven|eat ate eaten|find found|feel felt|teach taught|"
    "think thought|begin began begun|build built|catch caught|choose chose chosen|come came|draw drew drawn|"
    "fly flew flown|grow grew grown|keep kept|know knew known|pay paid|ride rode ridden|say said|sell sold|send sent|"
    "sing sang sung|sleep slept|speak spoke spoken|spend spent|swim swam|tell told|wear wore worn|break broke broken|"
    "child children|person people|man men|woman women|wife wives|foot feet|tooth teeth"
)
_BASE_FORM = {form: forms.split()[0] for forms in _FORMS.split("|") for form in forms.split()[1:]}
_COMMON = (
    "a an the and or but if of in on at to for from with by about as into is are was were be been being am do does did "
    "has have had having i me my we us our you your he him his she her it its they them their this that these those "
    "what which who whom whose when where why how s t d ll m re ve would could should can will some any there kind type"
)
COMMON_WORDS = frozenset(_COMMON.split())
_stemmers = threading.local()  # A stemmer must not be shared between threads.


def _stem(language: str, word: str) -> str:
    if not hasattr(_stemmers, language):
        setattr(_stemmers, language, stemming.stemmer(language))
    return getattr(_stemmers, language).stemWord(word)


def _forms(word: str) -> tuple[str, ...]:
    """Return a word's stem or, where particles attach to it, the word and what it may be without them."""
    if "\u0600" <= word[0] <= "\u06ff":
        bare = [word, word[1:] if word[0] in "وف" else word, _ARABIC_PREFIXES.sub("", word)]
        found = [*bare, *(_ARABIC_SUFFIXES.sub("", each) for each in bare)]
        return tuple(dict.fromkeys(each for each in found if each == word or len(each) >= 3))
    if "\u0590" <= word[0] <= "\u05ff":
        attached = min(len(word) - len(word.lstrip(_HEBREW_PREFIXES)), 3, len(word) - 3)
        return tuple(word[start:] for start in range(max(attached, 0) + 1))
    if "\u0400" <= word[0] <= "\u04ff":
        return (_stem("russian", word),)
    return (_stem("english", _BASE_FORM.get(word, word)),)


def tokens(text: str) -> Iterator[re.Match[str]]:
    """Yield each word, compound or run of unspaced script, with its place in `text`."""
    return _TOKEN.finditer(text)


def is_paired(token: re.Match[str]) -> bool:
    """Return whether the token is in a script that is indexed by pairs of characters, such as Chinese."""
    return token["paired"] is not None


def pairs(run: str) -> list[str]:
    """Return the overlapping pairs of characters in a run, or the run itself if it is one character."""
    return [run[start : start + 2] for start in range(len(run) - 1)] or [run]


@lru_cache(maxsize=2_000)
def word_terms(word: str) -> tuple[str | None, tuple[tuple[str, tuple[str, ...]], ...]]:
    """Split a token that is not paired. Returns the token if it is a compound, and each part with its forms."""
    word = plain(word[: _LONGEST * 3])
    parts = _PART.findall(word)
    if word.endswith(("#", "++")) and len(parts) == 1:  # C# is not C.
        return word, ()
    compound = word if parts != [word] else None
    return compound, tuple((part, _forms(part[:_LONGEST])) for part in parts)


def normalised(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def document_terms(text: str) -> list[str]:
    """Return the terms to index a text by. Repeats are kept, because they count in the ranking."""
    word = text.rstrip(".,!?:;")
    if len(word) <= _LONGEST and word.isascii() and word.isalnum():  # The index asks word by word, and most are plain.
        return list(_forms(word.lower()))
    return _terms_of_tokens(text)


def _terms_of_tokens(text: str) -> list[str]:
    found: list[str] = []
    for token in tokens(normalised(text)):
        if is_paired(token):
            run = token[0]
            found += list(run)
            if len(run) > 1:
                found += pairs(run)
            continue
        compound, parts = word_terms(token[0])
        if compound:
            found.append(compound)
        for _, forms in parts:
            found += forms
    return found
