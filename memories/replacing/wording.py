"""Brings a text into one spelling, and splits it into clauses and words."""

import re
import unicodedata
from functools import lru_cache

from memories.replacing.lexicon import grammar, kinds, languages

_REWRITES = [(re.compile(pattern), plain) for pattern, plain in grammar.REWRITES]
_LETTERS = str.maketrans({"’": "'", "‘": "'", "ø": "o", "ł": "l", "ı": "i", "æ": "ae", "–": ",", "—": ","})
_WORD = re.compile(r"'s\b|\w+(?:[-.@+/:&]\w+)*[+#]*|[,;:.!?]")
_THIRD_PERSON = "|".join(f"{verb}s" for verb in sorted(grammar.VERBS - {"email", "text", "phone", "train", "drink"}))
_PAST = "joined|moved|switched|bought|got|started|quit|left|sold"
_NEW_CLAUSE = (
    rf"(?:i|we|it|he|she|is|am|has|have|not|never|no more|do not|now|{_THIRD_PERSON}|{_PAST}"
    r"|my (?:\S+ ){1,3}(?:is|are))\b"
)
_CLAUSE_END = re.compile(rf" [.;!](?: |$)| (?:, )?(?:and|but|so|because|,) (?={_NEW_CLAUSE})")


def fold(text: str) -> str:
    """Return a text in lower case, without the accents of Latin letters."""
    apart = unicodedata.normalize("NFKD", text.casefold().translate(_LETTERS))
    return unicodedata.normalize("NFC", re.sub("(?<=[a-z])[\u0300-\u036f]+", "", apart))


def plain(text: str) -> str:
    """Return a text's words and punctuation with one space between them, numbers in digits and no contractions."""
    text = re.sub(r"\b(dr|mr|mrs|ms|st|prof)\.", r"\1", fold(text).strip().replace(" - ", ", "))
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    text = " ".join(str(languages.NUMBERS.get(word, word)) for word in _WORD.findall(text))
    return text.replace("this 1", "this one")


def clauses(text: str) -> list[str]:
    """Return the clauses of a plain text."""
    return [clause for part in _CLAUSE_END.split(text) if (clause := part.strip(" ,."))]


def capitalised(text: str) -> frozenset[str]:
    """Return the folded words that `text` writes with a capital."""
    return frozenset(fold(word) for word in _WORD.findall(text) if word != word.lower())


@lru_cache(maxsize=20_000)
def stem(word: str) -> str:
    """Return what the forms of a word share, such as "smok" for "smokes", "smoking" and "smoker"."""
    word = grammar.SAME_WORDS.get(word, word)
    if not word.isalpha():
        return word
    word = re.sub(r"(?<=\w\w)ies$", "y", word)
    word = re.sub(r"(?<=\w[^su])s$", "", word)
    word = grammar.SAME_WORDS.get(word, word)
    word = re.sub(r"(?<=\w\w)(?:([mnpt])\1)?ing$", r"\1", word)
    return re.sub(r"(?<=\w\w)e$", "", word)


def stems(text: str) -> frozenset[str]:
    """Return the stems of the words that carry meaning in a plain text."""
    return frozenset(stem(word) for word in text.split() if word not in grammar.FILLERS and word[0].isalnum())


def _index_kinds() -> dict[str, dict[str, str]]:
    index: dict[str, dict[str, str]] = {}
    for kind, members in (kinds.CHOICES | kinds.MOSTLY_ONE | kinds.OTHERS).items():
        for member in members.split():
            names = member.split("/")
            for name in names:
                index.setdefault(stem(name), {})[kind] = names[0]
    return index


# For each stem, the kinds that it is of, and which member of each.
KINDS = _index_kinds()


def members(value: frozenset[str], kind: str) -> frozenset[str]:
    """Return the members of a kind that some stems name."""
    return frozenset(KINDS[word][kind] for word in value if kind in KINDS.get(word, ()))


def kinds_of(value: frozenset[str]) -> frozenset[str]:
    """Return the kinds of the things that some stems name."""
    return frozenset(kind for word in value for kind in KINDS.get(word, ()))
