"""Finds the people and pets that a speaker mentions, as in "a present for my daughter Mia, who is 7"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from memories.extractors.builtin.sentences import Span

_FEMALE = "wife|girlfriend|fiancée|daughter|mother|mum|mom|sister|grandmother|grandma|granddaughter|aunt|niece"
_MALE = "husband|boyfriend|fiancé|son|father|dad|brother|grandfather|grandpa|grandson|uncle|nephew"
_EITHER = (
    "partner|spouse|child|kid|baby|toddler|teenager|cousin|friend|roommate|flatmate|boss|manager|colleague|assistant"
    "|doctor|dog|puppy|cat|kitten|horse|pony|hamster|rabbit|parrot"
)
_SEVERAL = "kids|children|twins|parents|sons|daughters|dogs|cats"
_AGE = r"\w+[- ](?:year|yr|month|week)s?[- ]old|\d+ ?y/?o"
_RELATIVE = re.compile(
    rf"\b(?i:my|our) (?P<before>(?:(?:{_AGE}|[\w-]+) ){{0,2}}?)"
    rf"(?P<noun>(?:{_FEMALE}|{_MALE}|{_EITHER}|{_SEVERAL})(?:-in-law)?|{_AGE})\b(?!['’]s)"
    r"(?P<name>,? (?!I\b)[A-Z][a-z]+(?: [A-Z][a-z]+)?)?"
)
_DESCRIPTION = re.compile(r",? (?:who|that)(?:['’]s)? [^?!.;]+| \([^)]{1,60}\)")
_PRONOUN = re.compile(r"(he|she|they)(?:['’](s|re|ve))?(?= )", re.IGNORECASE)
_PERFECT = re.compile(r" (?:got|been|had|never|always|just)\b")
_LOOK_BACK = 300  # Characters.


@dataclass(frozen=True)
class Resolved:
    """A clause in which a name stands for its pronoun, and the earlier words that gave the name."""

    text: str
    antecedent: str


def mentions(text: str, span: Span) -> Iterator[Span]:
    """Yield the spans within `span` that name a relative and say something of them: a name, an age or a description."""
    for match in _RELATIVE.finditer(text, *span):
        description = _DESCRIPTION.match(text, match.end(), span[1])
        if description or match["name"] or match["before"] or re.fullmatch(_AGE, match["noun"]):
            yield match.start(), (description or match).end()


def with_pronoun_resolved(text: str, span: Span) -> Resolved | None:
    """Return a clause that opens with "he", "she" or "they" with that relative named, if just one fits."""
    pronoun = _PRONOUN.match(text, *span)
    if pronoun is None:
        return None
    earlier = _RELATIVE.finditer(text, max(0, span[0] - _LOOK_BACK), span[0])
    fitting = [match for match in earlier if _fits(pronoun[1].lower(), match["noun"])]
    if len({match["noun"] for match in fitting}) != 1:
        return None
    rest = text[pronoun.end() : span[1]]
    verbs = {"s": " has" if _PERFECT.match(rest) else " is", "re": " are", "ve": " have"}
    antecedent = fitting[0][0].replace(",", "")
    return Resolved(antecedent[0].upper() + antecedent[1:] + verbs.get(pronoun[2], "") + rest, fitting[0][0])


def _fits(pronoun: str, noun: str) -> bool:
    noun = noun.removesuffix("-in-law")
    if noun in _SEVERAL.split("|"):
        return pronoun == "they"
    if noun in _FEMALE.split("|"):
        return pronoun == "she"
    if noun in _MALE.split("|"):
        return pronoun == "he"
    return pronoun != "they"
