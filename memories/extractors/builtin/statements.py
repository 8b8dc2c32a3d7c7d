"""Picks the statements in one message that are worth remembering."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from memories.extractors.builtin import answers, grammar, language, mendings, signatures
from memories.extractors.builtin.classifier import known_stems
from memories.extractors.builtin.clauses import Clause, clauses_in
from memories.gate.sentences import overlap

THRESHOLD = 0.75  # Above a half, since a wrong memory harms more than a missing one.
_THRESHOLD_WHEN_PLAIN = 0.25  # For "I love sushi" or "I have a sister", but still not "I have a question".
_THRESHOLD_WHEN_ASKED = 0.1  # After "Remember that…".
_CLAUSES_AT_EACH_END = 150  # The middle of a longer message is a document, and each clause costs an embedding.
# The least that the probabilities of a message's clauses must add up to, where people talk with each other.
_ENOUGH_BETWEEN_PEOPLE = 0.12
_ENOUGH_IN_AN_ANSWER = 0.008
_WEIGHT_WITHOUT_THE_SPEAKER = 0.1  # Of a clause that has no "I" or "we".
_SPEAKER = grammar.pattern(r"\b(?:i|my|me|we|our)\b")
_ABOUT_THE_LISTENER = grammar.pattern(r"^(?!.*\b(?:i|my|me)\b).*\byour?\b")


class Scorer(Protocol):
    def score(self, clause: str) -> float:
        """Return the probability that a clause is worth remembering."""


@dataclass(frozen=True)
class Statement:
    """A clause to remember, with the text of the speaker's earlier one that it withdraws, if any."""

    clause: Clause
    takes_back: str = ""


@dataclass(frozen=True)
class Setting:
    """What came before a message."""

    question: str = ""  # What its speaker has just been asked.
    previous: str = ""  # The speaker's own message before this one.
    is_between_people: bool = False  # It answers another person, and not an assistant.


def statements_in(text: str, scorer: Scorer, setting: Setting) -> list[Statement]:
    """Return a message's lasting statements, in order."""
    signature = signatures.signature_in(text)
    body = text[: signature[0]] if signature else text
    found = [Statement(each) for each in _lasting_clauses(body, scorer, setting)]
    earlier = []
    if mendings.looks_back(body):
        earlier = [each.text for each in _lasting_clauses(setting.previous, scorer, Setting())]
    if mending := mendings.mended(body, earlier):
        clause, mended = mending
        found = [Statement(clause, mended), *(each for each in found if not overlap(each.clause.span, clause.span))]
    elif (joke_end := mendings.end_of_joke(body)) is not None:
        found = _after_a_joke(found, joke_end, earlier)
    return [*found, Statement(signature[1])] if signature else found


def _lasting_clauses(text: str, scorer: Scorer, setting: Setting) -> list[Clause]:
    clauses = clauses_in(text)
    if len(clauses) > 2 * _CLAUSES_AT_EACH_END:
        clauses = [*clauses[:_CLAUSES_AT_EACH_END], *clauses[-_CLAUSES_AT_EACH_END:]]
    english = (each for each in clauses if not language.is_foreign(each.text, known_stems()))
    scores = {each: scorer.score(each.text) for each in english}
    lasting = [each for each, score in scores.items() if score >= _threshold(each)]
    answer = answers.answer_in(text, setting.question)
    if answer is not None and not setting.is_between_people and scorer.score(answer.text) >= THRESHOLD:
        return [answer, *(each for each in lasting if not overlap(each.span, answer.span))]
    if not lasting and setting.is_between_people:
        return _best_of_a_telling_message(scores, was_asked=bool(setting.question))
    return lasting


def _threshold(clause: Clause) -> float:
    if clause.asked_to_remember:
        return _THRESHOLD_WHEN_ASKED
    return _THRESHOLD_WHEN_PLAIN if grammar.PLAIN_FACT.match(clause.text) else THRESHOLD


def _best_of_a_telling_message(scores: dict[Clause, float], *, was_asked: bool) -> list[Clause]:
    """Return the likeliest clause about the speaker, if the message as a whole probably tells something of them.

    People who talk with each other bring no tasks or troubles to be mistaken for facts, so less evidence will do.
    """
    own = {
        clause: score * (1 if _SPEAKER.search(clause.text) else _WEIGHT_WITHOUT_THE_SPEAKER)
        for clause, score in scores.items()
        if not _ABOUT_THE_LISTENER.search(clause.text)
    }
    if sum(own.values()) < (_ENOUGH_IN_AN_ANSWER if was_asked else _ENOUGH_BETWEEN_PEOPLE):
        return []
    return [max(own, key=own.__getitem__)]


def _after_a_joke(found: list[Statement], joke_end: int, earlier: Sequence[str]) -> list[Statement]:
    """Return the statements that follow "just kidding". The first withdraws a joke in the previous message."""
    meant = [each for each in found if each.clause.span[1] > joke_end]
    if meant and len(meant) == len(found) and len(earlier) == 1:
        return [Statement(meant[0].clause, earlier[0]), *meant[1:]]
    return meant
