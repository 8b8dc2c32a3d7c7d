"""Checks a small model's notes against the built-in extractor, which is surer in the plain cases.

The built-in extractor reads only English, and knows nothing of a space's custom instructions.
"""

from dataclasses import replace

from memories.extractors.base import Candidate, Decision, Findings, Window
from memories.extractors.builtin import extractor as builtin
from memories.extractors.builtin import language
from memories.extractors.builtin.classifier import Classifier, known_stems
from memories.extractors.builtin.clauses import clauses_in
from memories.extractors.simple.replies import stems
from memories.gate import screening
from memories.models import Origin

PASSING = "The built-in extractor finds that this is only a passing remark."
MISSED = "The model missed all or part of a lasting statement, so the built-in extractor adds it in the user's words."

_PLAINLY_PASSING = 0.15  # The classifier's probability that a clause lasts.
_MOST = 2 / 3  # Of a text's words.


def review(window: Window, findings: Findings) -> None:
    """Drop the window's notes on plainly passing clauses, and add the lasting statements that the model missed."""
    screening.screen(window, findings)  # A note that the gate drops covers no statement.
    second = Findings(Origin.BUILTIN, builtin.NAME)
    builtin.extract(window, second)
    screening.screen(window, second)
    classifier = builtin.classifier_for(window.session.space)
    for event in window.events:
        statements = [each for each in second.candidates if each.event is event]
        for note in [each for each in findings.candidates if each.event is event]:
            is_confirmed = any(_says_most_of(each.content, note.content) for each in statements)
            if not is_confirmed and _is_plainly_passing(note, classifier):
                _drop(note, PASSING, findings)
        for statement in statements:
            _add_if_missed(statement, findings)


def _says_most_of(text: str, other: str) -> bool:
    """Return whether `text` has most of the words of `other` that carry its meaning."""
    wanted = stems(other)
    return len(wanted & stems(text)) >= _MOST * len(wanted)


def _is_plainly_passing(note: Candidate, classifier: Classifier) -> bool:
    """Return whether the clauses that a note restates are English, and most unlikely to last."""
    if note.context or language.is_foreign(note.quote, known_stems()):
        return False
    shared = {each.text: len(stems(each.text) & stems(note.content)) for each in clauses_in(note.quote)}
    most = max(shared.values(), default=0)
    return most > 0 and all(classifier.score(text) < _PLAINLY_PASSING for text in shared if shared[text] == most)


def _add_if_missed(statement: Candidate, findings: Findings) -> None:
    """Add a statement unless the notes say most of it. It takes the place of those that say only a part."""
    notes = [each for each in findings.candidates if each.event is statement.event]
    if _says_most_of(" ".join(each.content for each in notes), statement.content):
        return
    partial = [each for each in notes if _says_most_of(statement.content, each.content)]
    for note in partial:
        _drop(note, MISSED, findings)
    findings.candidates.append(replace(statement, remark=MISSED))


def _drop(note: Candidate, why: str, findings: Findings) -> None:
    findings.candidates[:] = [each for each in findings.candidates if each is not note]
    findings.refused.append(Decision("dropped", why, note.content, note.event.sequence))
