"""Cuts a message into clauses, so that a fact can be kept without the request or the trouble around it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from memories.extractors.builtin import grammar, relatives
from memories.extractors.builtin.sentences import Span, sentences_in


@dataclass(frozen=True)
class Clause:
    """One statement in a message."""

    span: Span
    text: str  # The words in `span`, with the subject that they leave out or refer to.
    asked_to_remember: bool = False
    context: str = ""  # The earlier words from which `text` took its subject.


def clauses_in(text: str) -> list[Clause]:
    """Return a message's clauses in order. Questions are left out, but not what they mention in passing."""
    found = []
    for sentence in sentences_in(text):
        parts = list(_parts(text, sentence))
        for span in parts:
            found += _clauses_of_part(text, span, is_alone=len(parts) == 1)
    return found


def first_part(text: str) -> Span | None:
    """Return the span of a message's opening words up to its first clause boundary, or None if it has no words."""
    sentence = next(sentences_in(text), None)
    if sentence is None:
        return None
    boundary = grammar.BOUNDARY.search(text, *sentence)
    return sentence[0], boundary.start() if boundary else sentence[1]


def _parts(text: str, sentence: Span) -> Iterator[Span]:
    """Yield the spans between a sentence's clause boundaries."""
    start, end = sentence
    while start < end:
        start = _after(grammar.LEAD_IN, text, start, end)
        if grammar.CONDITION.match(text, start, end):
            break
        if role := grammar.OPENING_ROLE.match(text, start, end):
            yield role.span()
            start = end - len(text[role.end() : end].lstrip(", "))
            continue
        opening_end = _after(grammar.JOINT_SUBJECT, text, _after(grammar.TO_REMEMBER, text, start, end), end)
        boundary = grammar.BOUNDARY.search(text, opening_end, end)
        if boundary is None:
            break
        yield start, boundary.start()
        start = boundary.end()
    if start < end:
        yield start, end


def _after(pattern: re.Pattern[str], text: str, start: int, end: int) -> int:
    """Return where the pattern's match at `start` ends, or `start` if it has none."""
    match = pattern.match(text, start, end)
    return match.end() if match else start


def _clauses_of_part(text: str, span: Span, *, is_alone: bool) -> list[Clause]:
    start = _after(grammar.TO_REMEMBER, text, *span)
    asked_to_remember = start > span[0]
    words = grammar.TRAILER.sub("", text[start : span[1]])
    if text[start - 1 : start] == "(":  # A remark in brackets ends with them.
        words = words.partition(")")[0]
    if not any(character.isalpha() for character in words):
        return []
    if not asked_to_remember and _is_question(words, is_alone=is_alone):
        return [Clause(each, text[slice(*each)]) for each in _mentions(text, span)]
    end = start + len(words.rstrip("?"))
    if resolved := relatives.with_pronoun_resolved(text, (start, end)):
        return [Clause((start, end), resolved.text, asked_to_remember, resolved.antecedent)]
    return [
        Clause(each, subject + text[slice(*each)], asked_to_remember) for each, subject in _by_verb(text, start, end)
    ]


def _mentions(text: str, question: Span) -> list[Span]:
    """Return the spans in a question that tell of the speaker in passing."""
    asides = [match.span() for match in grammar.ASIDE.finditer(text, *question)]
    return list(relatives.mentions(text, question)) or asides


def _is_question(words: str, *, is_alone: bool) -> bool:
    if grammar.STANDING_REQUEST.match(words):
        return False
    if "?" in words[-4:]:  # In "Which is best, I'm vegan?" the mark belongs to the first clause.
        return is_alone or not grammar.STATEMENT_START.match(words)
    return bool(grammar.QUESTION_START.match(words))


def _by_verb(text: str, start: int, end: int) -> Iterator[tuple[Span, str]]:
    """Yield a span for each verb of a clause about the speaker, with the subject to put before it."""
    own = grammar.OWN_SUBJECT.match(text, start, end)
    subject = ""
    for second in grammar.SECOND_VERB.finditer(text, start, end) if own else ():
        first = text[start : second.start()]
        if len((subject + first).split()) < 3 and "'" not in first:
            continue
        if grammar.BINDS_WHAT_FOLLOWS.search(first):
            break
        yield (start, second.start()), subject
        start = second.end()
        subject = _subject_for(own[1] if own else "", text[start:end])
    yield (start, end), subject


def _subject_for(pronoun: str, rest: str) -> str:
    is_plural = pronoun.lower() == "we"
    if rest.split()[0].endswith("ing"):
        return "We are " if is_plural else "I am "
    return "We " if is_plural else "I "
