"""Runs a search, from the text of a query to ranked hits. `search` lists the steps."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate

from memoryui.lib.errors import Refused
from recall import sources
from recall.packed_vector import PackedVector
from recall.search import candidates, scope, scoring, words
from recall.search.candidates import Candidates, QueryVector
from recall.search.query import Query, as_phrase, parse, phrase_terms
from recall.services.indexing import term_id
from recall.sources import PassageSource, Place
from spaces.models import Space
from spaces.providers import embedders

HYBRID = "hybrid"
KEYWORD = "keyword"
SEMANTIC = "semantic"
MODES = (HYBRID, KEYWORD, SEMANTIC)
_WHOLE_UP_TO = 4_000  # In characters. Of a longer text, a hit holds only the passage that matched.
_MAX_EMBEDDED_LENGTH = 2_000
_MAX_PHRASE_CHECKS = 1_000


@dataclass(frozen=True)
class Hit:
    """One result of a search: its score, and the event or memory that it was found in."""

    scored: scoring.Scored
    original: PassageSource

    @property
    def passage(self) -> Place:
        return self.original.passage

    @property
    def span(self) -> tuple[int, int]:
        """The start and end of what is shown: all of an ordinary text, and of a long one the passage that matched."""
        length = len(self.original.text)
        if length <= _WHOLE_UP_TO:
            return 0, length
        return self.passage.start, self.passage.end

    @property
    def text(self) -> str:
        start, end = self.span
        return self.original.text[start:end]

    @property
    def closeness(self) -> float:
        """How well it matches, from 0 to 1 whatever the other hits are. Any matching word gives at least 0.2."""
        by_words = 0.2 + 0.6 * self.scored.signals["coverage"] if self.scored.bm25 else 0.0
        by_meaning = min(max(self.scored.similarity or 0.0, 0.0), 1.0)
        return 1 - (1 - by_words) * (1 - by_meaning)

    @property
    def reasons(self) -> list[tuple[str, float]]:
        """What each signal added to the score, largest first."""
        reasons = []
        for name, value in self.scored.signals.items():
            if value:
                signal = scoring.SIGNALS[name]
                reasons.append((signal.label, signal.weight * value))
        return sorted(reasons, key=lambda reason: -reason[1])


@dataclass(frozen=True)
class Results:
    """The hits of a search, best first, with a notice if it could not be done as asked."""

    query: Query
    mode: str  # The one that was used, which is `keyword` when no embedder could be had.
    notice: str | None = None
    hits: list[Hit] = field(default_factory=list)

    def monotonic_closeness(self) -> list[float]:
        """Returns each hit's closeness, raised to that of any later hit, so that a threshold cuts the list once."""
        from_last = accumulate((hit.closeness for hit in reversed(self.hits)), max)
        return list(from_last)[::-1]


def search(space: Space, text: str, filters: scope.Filters, *, limit: int = 10, mode: str = HYBRID) -> Results:
    """Returns the events and memories of a space that pass the filters and match `text` best."""
    query = parse(text)
    notices = []

    # 1. Turn the filters into a scope for events and one for memories. Measure them, and look up the query's words.
    embedder = embedders.embedder_of(space)
    look_up = words.LookUp(space.id, query)
    stats = scope.measure(space, filters, embedder.key if embedder else 0, look_up.reader.sql, look_up.reader.values)
    if not stats.scopes:
        return Results(query, mode)

    # 2. Weigh the words, and tell which of them are speakers' names.
    query_terms = words.weigh(query, look_up, stats)

    # 3. Embed the query, or go on by keyword.
    vector = QueryVector()
    if mode != KEYWORD:
        names = [name.word.text for name in query_terms.names if not name.may_be_a_word]
        try:
            vector = _query_vector(query, names, embedder, stats)
        except Refused as error:
            mode = KEYWORD
            notices.append(f"Searched by keyword only. {error.message}")

    # 4. Fetch the candidates, and keep those that hold the quoted phrases.
    by_words = mode != SEMANTIC
    required = [term_id(space.id, term) for phrase in query.phrases for term in phrase_terms(phrase)]
    found = candidates.gather(query, query_terms, vector, by_words=by_words, limit=limit, required=required)
    if query.phrases:
        found = _holding_phrases(found, query.phrases)
        # A sentence quotes titles and sayings from memory, and still wants its answer when they are not exact.
        if len(found.table) == 0 and not query.is_look_up:
            query = replace(query, phrases=[])
            found = candidates.gather(query, query_terms, vector, by_words=by_words, limit=limit, required=[])
            notices.append("No text holds the quoted words together, so they count singly.")

    # 5. Rank them, and load the texts of the best.
    ranked = scoring.score(query, found, sum(each.size for each in stats.scopes), limit)
    originals = sources.load([each.passage_id for each in ranked])
    hits = [Hit(each, originals[each.passage_id]) for each in ranked if each.passage_id in originals]
    return Results(query, mode, " ".join(notices) or None, hits)


def _query_vector(
    query: Query, names: list[str], embedder: embedders.Embedder | None, stats: scope.ScopeStats
) -> QueryVector:
    """Embeds a query, without its speakers' names unless they are all of it. Raises Refused if that cannot be done."""
    if embedder is None:
        raise Refused("This space has no embedder.")
    if stats.outage or stats.dimensions is None:
        raise Refused(stats.outage or "The texts are still waiting for their vectors.")
    text = query.without(names) if len(names) < len(query.words) else query.text
    vector = _embed_query(embedder, text[:_MAX_EMBEDDED_LENGTH])
    if vector.dimensions != stats.dimensions:
        raise Refused("The embedder gave no usable vector for this query.")
    return vector


@lru_cache(maxsize=32)  # One question often goes to several spaces, or to a session's events and then to memories.
def _embed_query(embedder: embedders.Embedder, text: str) -> QueryVector:
    [vector] = embedder.embed([text], in_background=False, is_query=True)
    return QueryVector(PackedVector(vector), len(vector), embedder.key) if vector else QueryVector()


def _holding_phrases(found: Candidates, phrases: list[str]) -> Candidates:
    """Keeps the candidates whose text holds every phrase. The index only knows that the words are there."""
    passage_ids = found.ids.tolist()[:_MAX_PHRASE_CHECKS]
    originals = sources.load(passage_ids)
    texts = {passage_id: as_phrase(source.piece) for passage_id, source in originals.items()}
    rows = []
    for row, passage_id in enumerate(found.ids.tolist()):
        if all(phrase in texts.get(passage_id, "") for phrase in phrases):
            rows.append(row)
    return found.only(rows)
