"""Compares texts by their words: normal forms, fingerprints, overlap, and finding a quote."""

import hashlib
import re
from uuid import UUID

from memoryui.lib.text import fold

_PUNCTUATION = re.compile(r"[\s\u200b\"“”„«»!?;。、，！？…()]+|[.,:](?![0-9])")
_UNSPACED = re.compile("([\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff])")


def normal(text: str) -> str:
    """The text without its case, spacing and sentence punctuation."""
    return " ".join(_PUNCTUATION.sub(" ", fold(text).replace("’", "'")).split())


def fingerprint(text: str, salt: UUID | None = None) -> UUID:
    """Return a hash that is equal for texts that differ in case, spacing or sentence punctuation only."""
    return UUID(bytes=hashlib.sha256(f"{salt or ''}|{normal(text)}".encode()).digest()[:16])


def words(text: str) -> frozenset[str]:
    """Return a text's words in normal form. In scripts without spaces, each character counts as a word."""
    return frozenset(_UNSPACED.sub(r" \1 ", normal(text)).split())


def contains(text: str, part: str) -> bool:
    """Whether `part` stands in `text` as whole words. Both are in normal form."""
    spaced_text = " ".join(_UNSPACED.sub(r" \1 ", text).split())
    spaced_part = " ".join(_UNSPACED.sub(r" \1 ", part).split())
    return bool(spaced_part) and f" {spaced_part} " in f" {spaced_text} "


def likeness(one: frozenset[str], other: frozenset[str]) -> float:
    """Return the Jaccard similarity of two sets of words, from 0 to 1."""
    return len(one & other) / (len(one | other) or 1)


def locate(quote: str, text: str) -> tuple[int, int] | None:
    """Return the span of a model's quote in `text`, or None. Case, spacing and quotation marks may differ."""
    quote = quote.strip()
    if not any(character.isalnum() for character in quote) or len(quote) > len(text) * 2:
        return None
    if (start := text.find(quote)) >= 0:
        return start, start + len(quote)
    pattern = r"\s+".join(re.escape(word) for word in quote.strip('"“”').rstrip(".…").split())
    pattern = re.sub('["“”]', '["“”]', re.sub("['’‘]", "['’‘]", pattern))
    match = re.search(pattern, text, re.IGNORECASE)
    return match.span() if match else None
