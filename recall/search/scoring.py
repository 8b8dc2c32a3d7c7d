"""Ranks a search's candidates. A score is a weighted sum of signals, each of which can be shown to a reader."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy

from recall.search.candidates import NEIGHBOURS, Candidates
from recall.search.matches import Table
from recall.search.query import Query
from recall.search.words import bm25
from recall.services.indexing import OPENING_TURNS, Trait


@dataclass(frozen=True)
class Signal:
    """One reason for which a passage ranks higher or lower, and its label on the pages."""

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
_WEIGHTS = numpy.array([each.weight for each in SIGNALS.values()])
_IS_PRIOR = numpy.array([each.is_prior for each in SIGNALS.values()])
_STEPS = numpy.arange(-NEIGHBOURS, NEIGHBOURS + 1)[:, None]
_MEANING_IN_MATCH = 1.4
_PRIORS_FROM = 200  # Passages in scope, from which the priors count in full.
_PRIORS_IN_LOOK_UP = 0.15
_LONGEST = 80
_SEQUENCE_BITS = 33  # A position is a session's number, followed in these bits by a sequence number.
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Scored:
    """A passage's score, with the value of each signal before its weight."""

    passage_id: int
    signals: dict[str, float]
    score: float
    bm25: float
    similarity: float | None


def _scaled_similarities(found: Candidates) -> Table:
    """Returns each candidate's similarity, scaled so that an ordinary one has 0 and the best has 1."""
    known = found.similarities[~numpy.isnan(found.similarities)]
    if not len(known):
        return numpy.zeros(len(found.table))
    # In a handful of texts the mean says nothing, so there the floor is the least alike.
    floor = found.mean_similarity if len(known) > 20 else known.min() - 0.05
    return numpy.fmax(found.similarities - floor, 0) / max(known.max() - floor, 1e-6)  # NaN becomes 0.


def _by_speaker(said_by: Table) -> Table:
    """Returns how strongly the query names each candidate's speaker."""
    if not said_by.shape[1]:
        return numpy.zeros(len(said_by))
    first = said_by[:, :1]
    is_one_person = (said_by == first).all()  # A first and a last name.
    # Of two people in a question, the first is more often its subject.
    return first[:, 0] * (1 if is_one_person else 0.4)


def _signals(query: Query, found: Candidates, positions: Table, words: Table, meaning: Table) -> dict[str, Any]:
    """Returns each signal's values for the candidates. `positions` rise, by one from a turn to the next."""
    strength = words + _MEANING_IN_MATCH * meaning
    traits = found.traits
    is_memory = found.sequences < 0
    shares = numpy.array([term.idf for term in found.terms])
    held = (found.counts > 0) * shares / (shares.sum() or 1)  # For each term that it holds, its share of the query.

    def has(trait: Trait) -> Table:
        return (traits & trait.value) > 0

    # For each step from a candidate, the row of the turn that is there, and whether that turn is a candidate at all.
    wanted = positions + _STEPS
    rows_near = numpy.minimum(positions.searchsorted(wanted), len(positions) - 1)
    is_near = positions[rows_near] == wanted

    def near(step: int, column: Table) -> Table:
        """Returns the column's value for the turn `step` after each candidate, or 0 if that is no candidate."""
        return column[rows_near[NEIGHBOURS + step]] * is_near[NEIGHBOURS + step]

    session_best = numpy.zeros((positions[-1] >> _SEQUENCE_BITS) + 1)
    numpy.maximum.at(session_best, positions >> _SEQUENCE_BITS, strength)
    period = query.period
    in_period = [period.closeness(_EPOCH + timedelta(seconds=each)) for each in found.times] if period else 0
    by_speaker = _by_speaker(found.said_by)
    tells_when = has(Trait.TELLS_WHEN)
    return {
        "words": words,
        "meaning": meaning,
        "coverage": held.sum(axis=1),
        "speaker": by_speaker,
        "date": in_period,
        "answer": near(-1, strength * has(Trait.ASKS)),
        "before": near(-2, strength),
        "after": near(1, strength),
        "nearby": (held[rows_near] * is_near[:, :, None]).max(axis=0).sum(axis=1),
        "session": session_best[positions >> _SEQUENCE_BITS],
        "when": tells_when * query.asks_when,
        "dated": tells_when,
        "personal": has(Trait.SPEAKS_OF_SELF) | is_memory,
        "opening": has(Trait.OPENS) | ((by_speaker > 0) & ~is_memory & (found.sequences < OPENING_TURNS)),
        # A memory is short because it has been boiled down, not because it says little.
        "length": numpy.log1p(numpy.minimum(numpy.where(is_memory, _LONGEST / 2, found.lengths), _LONGEST)),
        "question": has(Trait.ASKS),
        "instructions": has(Trait.INSTRUCTS),
    }


def score(query: Query, found: Candidates, scope_size: int, limit: int) -> list[Scored]:
    """Returns the `limit` best candidates, best first, with one entry for each event or memory."""
    if not len(found.table):
        return []
    # Both measures are scaled so that the best candidate has 1, which makes them comparable for any embedder.
    bm25_scores = bm25(found.terms, found.counts, found.lengths, found.mean_length)
    words = bm25_scores / (bm25_scores.max() or 1)
    meaning = _scaled_similarities(found)

    # Put the candidates in the order of their conversations, and keep the strongest passage of each turn.
    _, owner_numbers = numpy.unique(found.owners, return_inverse=True)
    positions = (owner_numbers << _SEQUENCE_BITS) + found.sequences + NEIGHBOURS + 1
    strongest_first = numpy.argsort(-(words + _MEANING_IN_MATCH * meaning), kind="stable")
    positions, first = numpy.unique(positions[strongest_first], return_index=True)
    rows = strongest_first[first]
    found = found.only(rows)
    bm25_scores = bm25_scores[rows]

    prior_weight = min(1, scope_size / _PRIORS_FROM) * (_PRIORS_IN_LOOK_UP if query.is_look_up else 1)
    signals = numpy.empty((len(SIGNALS), len(positions)))
    columns = _signals(query, found, positions, words[rows], meaning[rows])
    for row, name in enumerate(SIGNALS):
        signals[row] = columns[name]
    signals[_IS_PRIOR] *= prior_weight
    scores = _WEIGHTS @ signals

    ids = found.ids
    similarities = found.similarities
    order = numpy.lexsort((-ids, -scores))
    if not query.phrases:
        # A turn is never returned for its neighbours alone when it has neither a matching word nor a vector.
        can_match = (bm25_scores > 0) | ~numpy.isnan(similarities)
        order = order[can_match[order]]
    best = order[:limit]
    of_best = [column[best].tolist() for column in (ids, signals.T, scores, bm25_scores, similarities)]
    return [
        Scored(
            passage_id=passage_id,
            signals=dict(zip(SIGNALS, values, strict=True)),
            score=total,
            bm25=by_words,
            similarity=None if math.isnan(similarity) else similarity,
        )
        for passage_id, values, total, by_words, similarity in zip(*of_best, strict=True)
    ]
