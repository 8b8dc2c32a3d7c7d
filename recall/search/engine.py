"""A search from end to end."""

from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from itertools import accumulate

from memoryui.lib.errors import Refused
from recall import queries
from recall.models import Passage, vector_literal
from recall.queries import PassageSource
from recall.search import candidates, scope, scoring
from recall.search.candidates import Candidates, QueryVector
from recall.search.query import Query, as_phrase, parse, phrase_terms
from recall.search.words import QueryTerms
from recall.services.indexing import term_id
from spaces.models import Space
from spaces.providers import embedders

HYBRID, KEYWORD, SEMANTIC = MODES = ("hybrid", "keyword", "semantic")
_WHOLE_UP_TO = 4_000
_MAX_PHRASE_CHECKS = 1_000


@dataclass(frozen=True)
class Hit:
    scored: scoring.Scored
    original: PassageSource

    @property
    def passage(self) -> Passage:
        return self.original.passage

    @property
    def span(self) -> tuple[int, int]:
        """All of an ordinary text, and of a long one the piece that matched."""
        piece = self.passage
        return (0, len(self.original.text)) if len(self.original.text) <= _WHOLE_UP_TO else (piece.start, piece.end)

    @property
    def text(self) -> str:
        return self.original.text[slice(*self.span)]

    @property
    def closeness(self) -> float:
        """From 0 to 1, and unlike the score not relative to other hits. Any matching word gives at least 0.2."""
        by_words = 0.2 + 0.6 * self.scored.signals["coverage"] if self.scored.bm25 else 0.0
        return 1 - (1 - by_words) * (1 - min(max(self.scored.similarity or 0.0, 0.0), 1.0))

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
    embedder = embedders.embedder_of(space)
    survey = scope.survey(space, filters, embedder.key if embedder else 0)
    if not (scopes := survey.scopes):
        return Results(query, mode)
    wording = QueryTerms(space.id, scopes, query)
    probe = QueryVector()
    notice = None
    if mode != KEYWORD:
        try:
            probe = _probe(
                embedder, survey, query.without(wording.names) if len(wording.names) < len(query.words) else query.text
            )
        except Refused as error:
            mode = KEYWORD
            notice = f"Searched by keyword only. {error.message}"
    gather = partial(candidates.gather, wording, query, probe, by_words=mode != SEMANTIC, limit=limit)
    found = gather(required=[term_id(space.id, term) for phrase in query.phrases for term in phrase_terms(phrase)])
    if query.phrases:
        found = _holding(query.phrases, found)
        # A sentence quotes titles and sayings from memory, and still wants its answer when they are not exact.
        if not len(found.table) and not query.is_look_up:
            query = replace(query, phrases=[])
            found = gather(required=[])
            notice = " ".join(filter(None, [notice, "No text holds the quoted words together, so they count singly."]))
    ranked = scoring.score(query, found, sum(each.size for each in scopes), limit)
    texts = queries.originals([each.passage_id for each in ranked])
    return Results(
        query, mode, notice, [Hit(each, texts[each.passage_id]) for each in ranked if each.passage_id in texts]
    )


def _holding(phrases: list[str], found: Candidates) -> Candidates:
    """The index knows that a phrase's words are there. Only the text knows that they stand together."""
    texts = queries.originals(found.ids.tolist()[:_MAX_PHRASE_CHECKS])
    words = {key: as_phrase(each.piece) for key, each in texts.items()}
    holds = [at for at, key in enumerate(found.ids.tolist()) if all(each in words.get(key, "") for each in phrases)]
    return found.only(holds)


def _probe(embedder: embedders.Embedder | None, survey: scope.ScopeStats, text: str) -> QueryVector:
    if embedder is None:
        raise Refused("This space has no embedder.")
    if survey.outage or survey.dimensions is None:
        raise Refused(survey.outage or "The texts are still waiting for their vectors.")
    probe = _embed_query(embedder, text[:2000])
    if probe.dimensions != survey.dimensions:
        raise Refused("The embedder gave no usable vector for this query.")
    return probe


@lru_cache(maxsize=32)  # One question often goes to several spaces, or to a session's events and then to memories.
def _embed_query(embedder: embedders.Embedder, text: str) -> QueryVector:
    [vector] = embedder.embed([text], in_background=False)
    return QueryVector(vector_literal(vector), len(vector), embedder.key) if vector else QueryVector()
