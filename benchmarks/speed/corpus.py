"""Made-up conversations, and an embedder for them that is fast enough for a million.

A message has 25 words: half from a Zipf distribution over 3,000 general ones, and half from its session's topic, one of
2,000 in 50 fields. A topic word's vector is its field's direction, its topic's and its own. A text's vector is the sum
of its words', in which a general word counts for less the more common it is.
"""

import random
from functools import cache
from itertools import accumulate, islice, product
from typing import Any

import numpy

DIMENSIONS = 384
_GENERAL = 3_000
_TOPICS = 2_000
_FIELDS = 50
_PER_TOPIC = 20
_ENGLISH = ["the", "i", "and", "to", "a", "of", "it", "you", "in", "is", "that", "for"]
_SYLLABLES = [start + end for start in "bdfgklmnprtvz" for end in "aou"]
_made_up = ["".join(each) for each in islice(product(_SYLLABLES, repeat=3), _GENERAL + _TOPICS * _PER_TOPIC)]
GENERAL = _ENGLISH + _made_up[len(_ENGLISH) : _GENERAL]
_TOPICAL = _made_up[_GENERAL:]
_ZIPF = list(accumulate(1 / rank for rank in range(1, _GENERAL + 1)))


def _topic(session: int) -> list[str]:
    start = session * 7 % _TOPICS * _PER_TOPIC
    return _TOPICAL[start : start + _PER_TOPIC]


def messages(session: int, count: int) -> list[str]:
    """Returns a session's texts, which are the same on every call."""
    generator = random.Random(session)
    topic = _topic(session)
    found = []
    for _ in range(count):
        words = generator.choices(GENERAL, cum_weights=_ZIPF, k=13) + generator.choices(topic, k=12)
        generator.shuffle(words)
        found.append(" ".join(words).capitalize() + ".")
    return found


def question(session: int, number: object) -> str:
    """Returns a question about a session's topic, with one general word. No two are alike, so no cache answers."""
    generator = random.Random(f"{session} {number}")
    words = generator.sample(_topic(session), 4) + generator.choices(GENERAL, cum_weights=_ZIPF)
    return f"What did I say about {' '.join(words)}?"


def common_words(number: int) -> str:
    """Returns two of the 20 most common words that search does not ignore. Each is in about 5 to 11% of messages."""
    return " ".join(random.Random(number).sample(GENERAL[len(_ENGLISH) :][:20], 2))


@cache
def _vectors() -> tuple[dict[str, int], Any]:
    def draw(count: int) -> Any:
        return generator.standard_normal((count, DIMENSIONS), dtype=numpy.float32)

    generator = numpy.random.default_rng(0)
    general = draw(_GENERAL) * (numpy.log(numpy.arange(2, _GENERAL + 2)) / 6)[:, None]
    topics = 0.4 * draw(_FIELDS)[numpy.arange(_TOPICS) % _FIELDS] + 0.4 * draw(_TOPICS)
    topical = numpy.repeat(topics, _PER_TOPIC, axis=0) + draw(len(_TOPICAL))
    rows = {word: row for row, word in enumerate(GENERAL + _TOPICAL)}
    return rows, numpy.concatenate([general, topical]).astype(numpy.float32)


def embed(text: str) -> Any:
    """Returns a text's vector, of length 1."""
    rows, vectors = _vectors()
    vector = vectors[[rows.get(word.strip('.?"'), 0) for word in text.lower().split()] or [0]].sum(axis=0)
    return vector / numpy.linalg.norm(vector)
