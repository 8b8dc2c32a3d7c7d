"""A search from end to end."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate

from memoryui.lib.errors import Refused
from recall import queries
from recall.queries import Original
from recall.search import scope, scoring
from recall.search.candidates import Candidate, Probe, Retrieval
from recall.search.query import Query, as_phrase, parse, phrase_terms
from recall.services.indexing import term_id
from spaces import embedders
from spaces.models import Space

HYBRID, KEYWORD, SEMANTIC = MODES = ("hybrid", "keyword", "semantic")
_WHOLE_UP_TO = 4_000
_MAX_PHRASE_CHECKS = 1_000


@dataclass(frozen=True)
class Hit:
    scored: scoring.Scored
    original: Original

    @property
    def span(self) -> tuple[int, int]:
        """All of an ordinary text, and of a long one the piece that matched."""
        piece = self.scored.candidate
        return (0, len(self.original.text)) if len(self.original.text) <= _WHOLE_UP_TO else (piece.start, piece.end)

    @property
    def text(self) -> str:
        return self.original.text[slice(*self.span)]

    @property
    def closeness(self) -> float:
        """From 0 to 1, and unlike the score not relative to other hits. Any matching word gives at least 0.2."""
        by_words = 0.2 + 0.6 * self.scored.signals["coverage"] if self.scored.bm25 else 0.0
        return 1 - (1 - by_words) * (1 - min(max(self.scored.candidate.similarity or 0.0, 0.0), 1.0))

    @property
    def reasons(self) -> list[tuple[str, float]]:
        """What each signal added to the score, largest first."""
        added = [(scoring.SIGNALS[name], value) for name, value in self.scored.signals.items() if value]
        return sorted(((signal.label, signal.weight * value) for signal, value in added), key=lambda each: -each[1])


@dataclass(frozen=True)
class Results:
    query: Query
    mode: str  # The one that was used, which is `keyword` when no embedder could be had.
    notice: str | None = None
    hits: list[Hit] = field(default_factory=list)

    def falling_closeness(self) -> list[float]:
        """For each hit. None is below that of a hit after it, so a threshold cuts the ranking in one place."""
        return list(accumulate((hit.closeness for hit in reversed(self.hits)), max))[::-1]


def search(space: Space, text: str, filters: scope.Filters, *, limit: int = 10, mode: str = HYBRID) -> Results:
    query = parse(text)
    retrieval, probe, notice = Retrieval(space.id, scope.scopes(space, filters), query), None, None
    if mode != KEYWORD and retrieval.size:
        try:
            probe = _probe(
                space, query.without(retrieval.names) if len(retrieval.names) < len(query.words) else query.text
            )
        except Refused as error:
            mode, notice = KEYWORD, f"Searched by keyword only. {error.message}"
    required = [term_id(space.id, term) for phrase in query.phrases for term in phrase_terms(phrase)]
    candidates = retrieval.gather(probe, by_words=mode != SEMANTIC, limit=limit, required=required)
    if query.phrases:
        candidates = list(_holding(query.phrases, candidates[:_MAX_PHRASE_CHECKS]))
        # A sentence quotes titles and sayings from memory, and still wants its answer when they are not exact.
        if not candidates and not query.is_look_up:
            query = replace(query, phrases=[])
            candidates = retrieval.gather(probe, by_words=mode != SEMANTIC, limit=limit, required=[])
            notice = " ".join(filter(None, [notice, "No text holds the quoted words together, so they count singly."]))
    ranked = scoring.score(retrieval, candidates)
    # A turn is never returned for its neighbours alone when it has neither a matching word nor a vector.
    ranked = [each for each in ranked if each.bm25 or query.phrases or each.candidate.similarity is not None][:limit]
    texts = queries.originals(each.candidate for each in ranked)
    return Results(
        query, mode, notice, [Hit(each, texts[each.candidate.id]) for each in ranked if each.candidate.id in texts]
    )


def _holding(phrases: list[str], candidates: list[Candidate]) -> Iterator[Candidate]:
    """The index knows that a phrase's words are there. Only the text knows that they stand together."""
    texts = queries.originals(candidates)
    for each in candidates:
        if each.id in texts:
            words = as_phrase(texts[each.id].text[each.start : each.end])
            if all(phrase in words for phrase in phrases):
                yield each


def _probe(space: Space, text: str) -> Probe:
    embedder = embedders.embedder_of(space)
    if embedder is None:
        raise Refused("This space has no embedder.")
    if outage := queries.outage_of(space):
        raise Refused(outage.message)
    stored = queries.dimensions(space, embedder.key)
    if stored is None:
        raise Refused("The texts are still waiting for their vectors.")
    vector = _embed_query(embedder, text[:2000])
    if vector is None or len(vector) != stored:
        raise Refused("The embedder gave no usable vector for this query.")
    return Probe(vector, embedder.key)


@lru_cache(maxsize=32)  # One question often goes to several spaces, or to a session's events and then to memories.
def _embed_query(embedder: embedders.Embedder, text: str) -> list[float] | None:
    return embedder.embed([text], in_background=False)[0]
