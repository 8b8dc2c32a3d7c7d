"""Finds other people's words that the user reports without quotation marks."""

import re
from collections.abc import Iterator

from memories.gate.sentences import Span, any_of, compiled, end_of_paragraph, sentences

_LONGEST_SENTENCE = 400

# A doctor or an employer is not listed: what they say of the user is usually true.
_PEOPLE = any_of(
    """friend, mate, buddy, colleague, co-?worker, neighbou?r, customer, client, caller, tenant, guest, stranger, guy,
    man, woman, lady, mum, mom, mother, dad, father, sister, brother, cousin, aunt, uncle, son, daughter, wife, husband,
    partner, girlfriend, boyfriend, ex, roommate, flatmate, someone, somebody, people, everyone, scammer"""
)
_SAYS = r"(?:said|says|wrote|writes|texted|replied|posted|claims|claimed|told \w{2,12}|tells \w{2,12})"
_SPEAKER = rf"(?:he|she|they|(?:my|our|a|an|the|one) [\w -]{{0,20}}?{_PEOPLE}|(?-i:[A-Z][a-z]{{1,20}}))"
# "My friend said I live in Paris": either her words or her belief.
_HEARSAY = compiled(
    rf"(?:{_PEOPLE} (?:\w{{1,12}} ){{0,2}}?"
    rf"(?:{_SAYS}|saying|telling \w{{2,12}}|thinks?|thought|assumes?|(?:was|on) like)"
    r"|\b(?:sentence|phrase|line|lyric|caption|slogan|prompt) (?:is|was)"
    r"|\b(?:things|stuff|phrases|utterances|messages|sentences|inputs|queries|lines) (?:like|such as))"
    r",? (?:that )?(?:i|im|my|we)\b.*?(?=,? but\b|;|$)"
)
# Whoever says it, "… says I" reports words, unless the speaker is the user or knows the user's facts.
_REPORTS = compiled(
    r"\b(?:says|said|(?:wrote|writes)(?: (?:on|in) \w{1,5} \w{3,12})?|reads|(?<!here )(?<!it )goes|lyrics go|"
    r"(?:voicemail|message|text|song) went"
    r"|(?<!to )put it|"
    r"(?:start|begin|open)\w{0,4} with)"
    r",? (?:i|im|my name)\b.*?(?=,? but\b|;|$)"
)
_KNOWS_THE_USER = compiled(
    any_of(
        r"""i, we, you, your, that, licen[cs]e, passport, prescription, records?, doc(?:tor)?s?, dr, gp,
        \w{3,12}(?:ist|ian), nurse, midwife, surgeon, consultant, physio, hospital, clinic, tests?, results?, scan,
        boss(?!'s), manager(?!'s), hr, employer, contract, being"""
    )
)
_ATTRIBUTED_AFTERWARDS = compiled(rf"[,—–-] ?(?:{_SPEAKER} {_SAYS}|(?:says|said|writes|wrote) {_SPEAKER})\W*$")
_INTRODUCES = compiled(
    rf"\b(?:here(?:'s| is)|this is|below is|look) what (?:{_SPEAKER}|(?:my|our|the) \w{{2,20}}) (?:{_SAYS}|sent)"
    rf"|^(?:this|the following|the next (?:bit|part))(?: one)?(?:'s| is| came| comes) from {_SPEAKER}\b"
    rf"|^{_SPEAKER} (?:just )?(?:wrote|writes|texted|messaged|replied)(?: (?:me|us|back|in))?\W*$"
    r"|\b(?:write|create|draft|make|invent)\b[^.!?]{0,60}"
    r"\b(?:(?:my|a|the|this) (?:main )?(?:character|persona|protagonist|narrator)|fictional|made-up)\b"
    r"(?![ -](?:limit|count))"
)
_NOT_IN_EARNEST = compiled(
    r"^(?:for|in|on) (?:the|this|my|our) (?:(?:test|demo|dummy|fake|sandbox) (?:account|profile|user|data|order)"
    r"|game|play|sketch|exercise), (?:i|my)\b"
    r"|^(?:according to (?:his|her|their)|quoting) [^,]{2,30}, (?:i|my)\b"
)
_OWN_AGAIN = compiled(r"\b(?:by the way|btw|anyway|as for me|personally|i myself|for context|in real life)\b")
_CHAT_LINE = re.compile(r"(?m)^(?:\[[^\]\n]{1,30}\] )?([^\W\d][\w ]{0,20}): [^\n]+")
_CHAT_ROLES = {"me", "you", "him", "her", "them", "agent", "customer", "interviewer", "friend"}


def spans(text: str) -> Iterator[Span]:
    """Yield hearsay, words that are attributed before or after they are given, and the lines of a copied chat."""
    position = 0
    for start, end in sentences(text):
        if start < position:
            continue
        sentence = text[start : min(end, start + _LONGEST_SENTENCE)]
        if _INTRODUCES.search(sentence) and not sentence.endswith(":"):
            limit = end_of_paragraph(text, end + 2)
            own = _OWN_AGAIN.search(text, end, limit)
            position = own.start() if own else limit
            if not text[end:position].lstrip().startswith(('"', "“", ">", "`")):
                yield end, position
        elif _ATTRIBUTED_AFTERWARDS.search(sentence) or _NOT_IN_EARNEST.match(sentence):
            yield start, end
        elif hearsay := _HEARSAY.search(sentence):
            yield start + hearsay.start(), start + hearsay.end()
        elif (report := _REPORTS.search(sentence)) and not _has_trusted_speaker(sentence[: report.start()]):
            yield start + report.start(), start + report.end()
    yield from _chat_lines(text)


def _has_trusted_speaker(before: str) -> bool:
    """Return whether the words before a verb of saying name the user or an authority. A bare verb is the user's."""
    words = before.split()[-3:]
    return not words or bool(_KNOWS_THE_USER.search(" ".join(words)))


def _chat_lines(text: str) -> Iterator[Span]:
    """Yield the lines that open with a speaker. A form's fields differ in that none is a role, and none comes twice."""
    lines = list(_CHAT_LINE.finditer(text))
    speakers = [line[1].lower() for line in lines]
    different = set(speakers)
    if len(different) > 1 and (different & _CHAT_ROLES or len(different) < len(speakers)):
        yield from (line.span() for line in lines if line[1].lower() != "me")
