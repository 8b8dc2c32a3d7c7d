"""Makes a statement of a short answer and its question: "What's your shoe size?" and "42" give "Shoe size: 42"."""

import re

from memories.extractors.builtin.clauses import Clause, first_part
from memories.extractors.builtin.grammar import pattern
from memories.extractors.builtin.sentences import sentences_in

_MAX_WORDS = 10
_YES = pattern(r"(?:yes|yeah|yep|yup|correct|that's right|(?:i|we) (?:am|are|do)\b(?=[\s.!]*$))\b[\s,.!]*")
_NO = pattern(r"(?:no|nope|none|nothing|not really|never|not sure|no idea|dunno|why|what)\b")
_FILLER = pattern(r"(?:(?:sure|ok|okay|um+|uh+|oh|well|of course|it'?s|it is|that'?s|that would be)\b[\s,]*)+")
_HAS_SUBJECT = pattern(r"(?:i|im|we|my|our|he|she|they|you|it|please|thanks|thank)\b")
# What stands before and after the question proper.
_OPENER = pattern(r"^.*[,:;–—]\s+(?=(?:what|which|where|how|who|when|do|are|can|could|may)\b)", r"^(?:and|so|also)\s+")
_PURPOSE = pattern(r",? (?:please|so (?:that )?(?:i|we)\b.*|for (?:the|our|this|my) .*|by the way|if i may.*)$")
_HAND_OVER = r"(?:have|get|take|ask|confirm|share|provide|(?:give|tell) me)"
_WHAT = r"(?:what|which)(?: (?:kind|type|sort) of)?"
_YOU = r"(?:do|are|would|did|will|have) you"
# Each gives the label of the answer. The first that matches is used.
_LABELS = [
    (pattern(question), label)
    for question, label in (
        (r"(?:what|which|who|when)(?:'s| is| are| was) your (.+)", r"\1"),
        (
            rf"(?:can|could|may|would) (?:i|you)(?: please)? {_HAND_OVER} your (.+)",
            r"\1",
        ),
        (r"(?:what|which|who|when)(?:'s| is| are) the (?:best )?(.+)", r"\1"),
        (r"(?:do you have|are there|have you got) any (.+?)(?: (?:i|we) should .*)?", r"\1"),
        (r"(?:any|your) (.+?)(?: (?:i|we) should .*)?", r"\1"),
        (r"how old are you", "age"),
        (r"how old (?:is|are) your (.+)", r"age of my \1"),
        (r"(?:what|how) (?:should|shall|can|may|do) (?:i|we) (?:call|address) you", "preferred name"),
        (r"what do you do(?: for (?:a living|work))?", "job"),
        (r"where (?:do you live|are you (?:based|located))", "home"),
        (rf"{_WHAT} (.+?) {_YOU}(?: currently| usually| normally)? (?:on|in|have|use|using|running)", r"\1"),
        (rf"{_WHAT} (.+?) (?:do|would) you (?:usually |normally )?prefer(.*)", r"preferred \1\2"),
        (r"(?:do|would) you (?:usually |normally |generally )?prefer (.+)", r"preference (\1)"),
        (r"((?:what|which|where|when|who|how)\b.*?) (?:do|did) you (.+)", r"\1 I \2"),
        (r"((?:what|which|where|when|who|how)\b.*?) are you (.+)", r"\1 I am \2"),
        (r"((?:what|which|where|when|who|how)\b.*?) (would|have) you (.+)", r"\1 I \2 \3"),
        (rf"(?:{_WHAT} )?(how many .+|.+?) (?:is|are|does|do|should) (?:in |on )?(?:your|i|we) .+", r"\1"),
    )
]
_CLOSED_QUESTION = pattern(r"(are|do) you (?!want|need|mean|see|mind|still see|sure|able|there)(.+)")


def last_question(text: str) -> str:
    """Return the last question in a message, or "" if it asks none."""
    questions = [text[start:end] for start, end in sentences_in(text) if "?" in text[end - 3 : end]]
    return questions[-1] if questions else ""


def answer_in(text: str, question: str) -> Clause | None:
    """Return the statement that a message's opening words make in answer to `question`, or None if they make none.

    An answer that is a sentence of its own needs no help, and gives None too.
    """
    span = first_part(text)
    if span is None or not question:
        return None
    start, end = span
    asked = _PURPOSE.sub("", _OPENER.sub("", question).rstrip("?!. "))
    yes = _YES.match(text, start, end)
    if yes and (statement := _affirmed(asked)):
        return Clause(span, statement, context=question)
    for opening in (_YES, _FILLER):
        if match := opening.match(text, start, end):
            start = match.end()
    answer = text[start:end].rstrip(".!, ")
    if not answer or "?" in answer or len(answer.split()) > _MAX_WORDS:
        return None
    if _NO.match(answer) or _HAS_SUBJECT.match(answer):
        return None
    label = _label(asked)
    return Clause((start, start + len(answer)), f"{label}: {answer}", context=question) if label else None


def _affirmed(question: str) -> str | None:
    """Return what "yes" says to a question such as "Are you a vegetarian"."""
    match = _CLOSED_QUESTION.fullmatch(question)
    if match is None or re.search(r"\b(?:or|any)\b", question):
        return None
    verb = "am " if match[1].lower() == "are" else ""
    return f"I {verb}{_in_first_person(match[2])}."


def _label(question: str) -> str | None:
    for wording, label in _LABELS:
        if match := wording.fullmatch(question):
            words = _in_first_person(match.expand(label))
            return words[0].upper() + words[1:]
    return None


def _in_first_person(words: str) -> str:
    own = {"your": "my", "yours": "mine", "yourself": "myself", "you": "me"}
    return re.sub(r"\byou(?:r|rs|rself)?\b", lambda match: own[match[0]], words)
