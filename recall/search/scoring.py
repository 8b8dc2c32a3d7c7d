"""Ranking that knows it is reading a conversation. A score is a weighted sum of signals, each of which can be shown."""

import math
from dataclasses import dataclass

from recall.search.candidates import K1, B, Candidate, Retrieval
from recall.services.indexing import Trait


@dataclass(frozen=True)
class Signal:
    weight: float
    label: str
    # A prior tells apart turns that match about equally well. It counts for less in a look-up or a small scope.
    is_prior: bool = True


# Near what `python -m benchmarks.recall FILE --fit` gives, except that meaning counts for less: a text that holds
# every word of a look-up must outrank one that is only alike.
SIGNALS = {
    "words": Signal(1.3, "Its words match (BM25)", is_prior=False),
    "meaning": Signal(1.6, "Its meaning is close", is_prior=False),
    "coverage": Signal(0.4, "It holds much of the query", is_prior=False),
    "speaker": Signal(2.4, "The query names its speaker", is_prior=False),
    "date": Signal(4.1, "It falls in the time that the query names", is_prior=False),
    "answer": Signal(0.6, "It answers a question that matches"),
    "before": Signal(0.4, "The speaker's turn before it matches"),
    "after": Signal(0.2, "The reply to it matches"),
    "nearby": Signal(2.2, "The turns around it hold the query's words"),
    "session": Signal(1.2, "Its session has a good match"),
    "when": Signal(2.0, "The query asks when, and it tells a time"),
    "dated": Signal(0.5, "It tells of something at a time"),
    "personal": Signal(0.4, "It speaks of the speaker"),
    "opening": Signal(0.8, "It opens its session"),
    "length": Signal(0.45, "It says a lot"),
    "question": Signal(-0.5, "It is a question itself"),
    # Not fitted: every session of an agent repeats its system prompt, and the copies would fill the first page.
    "instructions": Signal(-1.5, "It is a system prompt", is_prior=False),
}
_MEANING_IN_MATCH = 1.4
_PRIORS_FROM = 200  # Passages in scope, from which the priors count in full.
_PRIORS_IN_LOOK_UP = 0.15
_LONGEST = 80


@dataclass(frozen=True)
class Scored:
    candidate: Candidate
    signals: dict[str, float]
    score: float
    bm25: float


@dataclass(frozen=True)
class _Match:
    """How one passage matches by itself."""

    bm25: float
    words: float
    meaning: float
    held: list[float]  # For each term that it holds, that term's share of the query.

    @property
    def strength(self) -> float:
        return self.words + _MEANING_IN_MATCH * self.meaning


def _matches(retrieval: Retrieval, candidates: list[Candidate]) -> list[_Match]:
    """Both measures are scaled so that the best candidate has 1, which makes them comparable for any embedder."""
    terms, total = retrieval.terms, sum(term.idf for term in retrieval.terms)
    scores = []
    for each in candidates:
        damping = K1 * (1 - B + B * each.length / retrieval.mean_length)
        scores.append(sum(t.idf * n * (K1 + 1) / (n + damping) for t, n in zip(terms, each.counts, strict=False) if n))
    best = max(scores) or 1
    similarities = [each.similarity for each in candidates if each.similarity is not None]
    # In a handful of texts the mean says nothing, so there the floor is the least alike.
    floor = retrieval.mean_similarity if len(similarities) > 20 else min(similarities, default=0) - 0.05
    spread = max(max(similarities, default=0) - floor, 1e-6)
    return [
        _Match(
            score,
            score / best,
            0.0 if each.similarity is None else max(each.similarity - floor, 0) / spread,
            [term.idf / total if count else 0.0 for term, count in zip(terms, each.counts, strict=False)],
        )
        for each, score in zip(candidates, scores, strict=True)
    ]


def score(retrieval: Retrieval, candidates: list[Candidate]) -> list[Scored]:
    """Best first, with one entry for each event or memory."""
    if not candidates:
        return []
    best: dict[object, tuple[Candidate, _Match]] = {}
    for each, match in sorted(
        zip(candidates, _matches(retrieval, candidates), strict=True), key=lambda p: p[1].strength
    ):
        best[each.memory_id or (each.session_id, each.sequence)] = (each, match)
    session_best = {
        each.session_id: match.strength for each, match in sorted(best.values(), key=lambda p: p[1].strength)
    }
    query, names = retrieval.query, len(retrieval.names)
    trust = min(1, retrieval.size / _PRIORS_FROM) * (_PRIORS_IN_LOOK_UP if query.is_look_up else 1)

    scored = []
    for each, match in best.values():
        near = {step: best.get((each.session_id, (each.sequence or 0) + step)) for step in (-2, -1, 1, 2)}
        strength = {step: entry[1].strength if entry else 0.0 for step, entry in near.items()}
        said_by = each.counts[len(each.counts) - names :] if names else [0]
        tells_when = bool(each.traits & Trait.TELLS_WHEN)
        signals = {
            "words": match.words,
            "meaning": match.meaning,
            "coverage": sum(match.held),
            # Of two people in a question, the first is more often its subject.
            "speaker": bool(said_by[0]) * (1 if names == 1 else 0.4),
            "date": query.period.closeness(each.occurred_at) if query.period else 0,
            "answer": strength[-1] * bool(near[-1] and near[-1][0].traits & Trait.ASKS),
            "before": strength[-2],
            "after": strength[1],
            "nearby": sum(map(max, zip(match.held, *(entry[1].held for entry in near.values() if entry), strict=True))),
            "session": session_best[each.session_id] if each.session_id else match.strength,
            "when": query.asks_when and tells_when,
            "dated": tells_when,
            "personal": bool(each.traits & Trait.SPEAKS_OF_SELF) or each.memory_id is not None,
            "opening": bool(each.traits & Trait.OPENS),
            # A memory is short because it has been boiled down, not because it says little.
            "length": math.log(1 + min(each.length if each.event_id else _LONGEST / 2, _LONGEST)),
            "question": bool(each.traits & Trait.ASKS),
            "instructions": bool(each.traits & Trait.INSTRUCTS),
        }
        signals = {name: value * (trust if SIGNALS[name].is_prior else 1.0) for name, value in signals.items()}
        scored.append(
            Scored(each, signals, sum(SIGNALS[name].weight * value for name, value in signals.items()), match.bm25)
        )
    return sorted(scored, key=lambda each: (-each.score, -each.candidate.id))
