"""Finds what the user says without meaning it: suppositions, conditions, jokes, role play and fiction."""

import re
from collections.abc import Iterator

from memories.gate.sentences import Span, any_of, compiled, end_of_paragraph, sentences

_SUBJECT = r"(?:that |for (?:a|this|the) \w{3,12},? (?:that )?)?(?:i|im|we|my|our|a|an|someone|there|the)\b"
_OPENING = (
    r"(?:^|(?<=[,;:(] )|(?<=[-–—] )|(?<=\band )|(?<=\bbut )|(?<=\bso )|(?<=\bnow )|(?<=\bok )|(?<=please )"
    r"|(?<=\bjust )(?<!can just ))"
)
_SUPPOSES = compiled(
    rf"{_OPENING}(?:suppose|supposing|imagine|pretend|assume|assuming|say),? (?:for (?:instance|example),? )?{_SUBJECT}"
    r"|\b(?:let'?s|let us) (?:just )?(?:say|assume|suppose|imagine)\b|\b(?:can|could) (?:you|we) (?:assume|pretend)\b"
    r"|\b(?:hypothetical(?:ly)?|what if|in theory|theoretically|thought experiment"
    r"|for (?:the sake of argument|argument's)"
    r"|in (?:a perfect|an ideal|a parallel|an alternate) \w+|picture this|in my dream|i dream(?:t|ed) (?:that )?i)\b"
    r"|^(?:(?:example|sample|test) "
    r"(?:input|case|data|user|persona|sentence)|scenario|word problem|riddle)\b(?:[^:]{0,20}(?::|->)|\.)"
    r"|\b(?:made[- ]up|fictional|imaginary|invented|fake|dummy) "
    r"(?:example|case|scenario|person|user|customer|data|details)\b"
    r"|\bas (?:if|though) i were\b|\bimagine you(?:'re| are) me\b|^(?:just testing|this is (?:just|only) a test)\b"
    r"|\b(?:as an|by way of|for) illustration\b|^(?:consider|take|picture) "
    r"(?:an? \w{3,15} (?:in this|like|who)|someone)\b|"
    + any_of(
        """angenommen(?=,), stell dir vor, nehmen wir an, was wäre, supongamos, supón, imagina que, digamos que,
        supposons, imaginons, imagine que, disons que, suponha, supponiamo, stel dat, допустим, предположим, представь,
        假设, 假如, 如果我, 仮に, もし私, 만약"""
    )
)
_EXAMPLE = compiled(r"(?:for (?:example|instance)|e\.g\.|as an example|zum beispiel|por ejemplo|par exemple)")
_WOULD = compiled(
    r"(?:\bwould|'d)\b(?! (?:like|prefer|rather|appreciate))"
    r"|\b(?:wouldn't|will|won't|würde|wäre|\w{2,12}(?:ría|rais))\b|'ll\b"
)
_IF = compiled(
    r"\b(?:if|unless|in case|wenn|falls|si|se|если(?: бы)?) (?:only )?(?:i|we|my|our|ich|wir|yo|je|j(?=')|eu|я"
    r"|\w{2,12}(?:iera|ara))\b(?! (?:remember|recall|may|understand|forgot|(?:haven't|didn't) (?:said|say|mention)))"
    r"(?!(?:'m| am) (?:being )?(?:honest|not mistaken))|^(?:were|had) i\b|\bi wish (?:i|we|my)\b"
)
_CLAUSE_END = compiled(r"[,;]| [-–—] | (?:but|because|since|as|then) |$")
_KEEPS_A_CONDITION = compiled(any_of("if, unless, when, whenever, in case, wish(?:es)?, wenn, falls, si, se, если"))
_JOKE = compiled(
    r"\W*(?:(?:ha)+ |lol |no,? |nah,? |ok,? )?(?:i'm |i was )?(?:(?:just|only) (?:kidding|joking)|jk|kidding)\b"
)
_PART = any_of(
    r"""customer, patient, candidate, applicant, client, character, caller, guest, villain, hero, tourist, buyer,
    seller, interviewe[er], witness, suspect, student, (?!one)\w{3,15}(?=:)"""
)
# The assistant is given a part. One in which it advises is no play, since the user then tells it true things.
_CASTS = compiled(
    rf"(?:{_OPENING}|(?<=[.!?] )|(?<=\n)|(?<=\byou ))(?:play|be|act (?:like|as)|pretend (?:to be|you're|you are)"
    r"|(?:talk|speak) (?:to me )?(?:like|as)|imagine you(?:'re| are)|you(?:'re| are)(?: now| playing)?) "
    r"(?:an?|my|the) (?P<part>[^.!?,:;\n]{3,60}?)(?:[.!?,:;]\s{1,2}| and )(?:and )?"
    r"(?:(?:hi|hello)\W{1,2})?(?:i(?:'m| am|'ve| have| want| just)|my name)\b"
)
_NO_PART = compiled(
    any_of(
        r"""\w{0,12}(?:ist|ian), expert, coach, tutor, teacher, trainer, advis[eo]r, consultant, assistant, mentor,
        guide, planner, editor, doctor, lawyer, accountant, engineer, developer, reviewer, analyst, chef, travel agent,
        vet, helpful, buddy, recruiter, second, third, \w{3,5}th, best, only, first, one, same, \w{3,12} (?:person|one),
        senior, professional, life ?saver, star, legend, genius, gem, hero, angel, saint, joke, bot, robot, help, bit,
        little, lot, dear, song, playlist, music"""
    )
)
_PLAY_BEGINS = compiled(
    r"\b(?:let'?s|let us|can we|could we|shall we|i want to|i'd like to|we're going to|time to|wanna) "
    r"(?:do |try |start |have |continue )?(?:an? |some |our |the )?(?:\w{1,12} )?"
    r"(?:role[- ]?play|pretend|improv\b|rp\b|act out|play (?:pretend|d&d|dnd)|text adventure"
    r"|play a (?:\w{1,12} )?game(?=[.:!?]| where| in which|, (?:you|i)\b)|write a story together)"
    r"|^\W{0,3}role[- ]?play\b|\brole[- ]?play (?:with me|as)\b|\b(?:stay|remain) in character\b"
    r"|\bi(?:'ll| will|'m going to) (?:play (?:the (?:role|part)|an?|your)|act as|pretend)\b"
    rf"|\bi(?:'ll| will|'m going to) (?:be|play|do|act) (?!a student)(?:the|an?|your) (?:\w{{1,12}} )?{_PART}"
    r"|\byou(?:'ll| will)? (?:be|play|do) (?:the|my|an?) [^.!?]{2,40}[.,]? (?:and )?i(?:'ll| will|'m| am) "
    r"(?:be |play |do )?(?:the|an?|your)\b"
    r"|\bi(?:'ll| will) (?:be|play) "
    r"(?:the|an?) [^.!?]{2,40}[.,]? (?:and )?you(?:'ll| will|'re| are)? (?:be|play|the|an?|my)\b"
    r"|^(?:let'?s (?:do|run|have) an? )?(?:mock|practice|pretend) (?:\w{1,12} )?(?:call|interview|conversation|chat)\b"
    r"|\b(?:let'?s|let me|help me|can we|want to|like to) (?:practi[sc]e|rehearse|simulate)\b[^.!?]{0,60}"
    r"(?::|[,.] (?:you(?:'re| are) (?:the|an?|my)|you (?:ask and|be|play))\b)"
    r"|\b(?:act as|play|be|you(?:'re| are)) (?:an?|the|my) (?:\w{1,12} )?interviewer\b|\bstart a text adventure\b"
    r"|\bplay (?:20|twenty) questions\b"
    r"|\btwo truths and a lie\b|\b(?:interview|treat|address|question) me as (?:if|though) i\b"
    r"|\bi(?:'m| am) (?:an?|the) \w{3,15} and you(?:'re| are) (?:my|the) (?!only|best|first)"
    r"|\bi(?:'m| am) (?:an?|the) [^.!?]{3,40} and you (?:pitch|interview|interrogate|play)\b"
    r"|\bpretend (?:that )?you[^.!?]{2,60} and (?:that )?i\b|\bpretend (?:that )?i[^.!?]{2,60} and (?:that )?you\b"
    r"|\byou(?:'re| are) (?:now )?(?:the|my|an?) [^.!?]{2,40} and i(?:'m| am) (?:the|your)\b"
    r"|\b(?:you are|you're|be) (?:the|my|our) (?:dungeon|game) ?master\b"
    r"|\btranslate (?:everything|whatever|all|each|every)[\w ]{0,20} i (?:say|write|type|send)\b|"
    + any_of(
        "rollenspiel(?=[.:!]), juguemos a, juego de rol(?=[.:!]), jouons à, давай поиграем, 角色扮演, ロールプレイ"
    )
)
_FICTION = compiled(
    r"\b(?:something like|along the lines of):? (?:i|my)\b|"
    r"\b(?:in|for) (?:this|the) (?:story|scene|role[- ]?play|scenario|simulation|fantasy|game),? (?:i|my)\b"
    r"|\bin my (?:novel|story|screenplay|campaign|game),? i\b|\bmy character(?:'s \w{1,12})?:|\bin character:"
    r"|\bfor my (?:[\w&]{1,12} )?(?:backstory|character),? i\b"
    r"|\b(?:write|tell|continue|compose)\b[^.!?\n]{0,80}(?:first[- ]person|point of view|perspective of|voice of|as if"
    r"|as though|(?:story|poem|song|monologue|novel)[^.!?\n]{0,30}(?:where i|in which i|begin|start|open|:))"
)
_REALITY = compiled(
    r"\b(?:out of character|ooc|in real life|irl|in reality|back to (?:reality|real life|normal|business)|for real"
    r"|seriously(?: though|,| now)|real question|break(?:ing)? character|game over|the real me|(?:really|actually),? i"
    r"|i(?:'m| am)? (?:actually|really) (?:am|an?|live|work|have)"
    r"|(?:stop|end|enough|done|quit|finished)(?: of| with)?(?: the| this| our)? "
    r"(?:role[- ]?play\w{0,3}|game|pretending|playing|scene|story|translating)|let's stop)\b"
)
_LONGEST_SENTENCE = 1000


def suppositions(text: str) -> Iterator[Span]:
    """Yield each supposition up to the question that it leads to, each piece of fiction, and each joke taken back."""
    parts = sentences(text)
    position = 0
    for index, (start, end) in enumerate(parts):
        sentence = text[start : min(end, start + _LONGEST_SENTENCE)]
        if index and _JOKE.match(sentence):
            yield parts[index - 1]
        if start < position:
            continue
        if fiction := _FICTION.search(sentence):
            position = _end_of_pretence(text, start + fiction.end(), len(text))
            yield start + fiction.start(), position
        elif cue := _SUPPOSES.search(sentence) or _made_up_example(text, start, sentence):
            paragraph_end = end_of_paragraph(text, end + 2 if sentence.endswith(":") else end)
            question = re.compile("[?？]").search(text, start + cue.end(), paragraph_end)
            position = _end_of_pretence(text, start + cue.end(), question.end() if question else paragraph_end)
            yield start + cue.start(), position
        else:
            yield from ((start + first, start + last) for first, last in _unreal_clauses(sentence))


def conditions(text: str) -> Iterator[Span]:
    """Yield the clauses such as "if I drink wine". A fact that keeps its condition may quote one."""
    for start, end in sentences(text):
        sentence = text[start : min(end, start + _LONGEST_SENTENCE)]
        for cue in _IF.finditer(sentence):
            yield start + cue.start(), start + _end_of_clause(sentence, cue.end())


def keeps_a_condition(content: str) -> bool:
    return bool(_KEEPS_A_CONDITION.search(content))


def takes_back(text: str) -> bool:
    """Return whether a message begins by calling the one before it a joke."""
    return bool(_JOKE.match(text[:100]))


def role_play(text: str, *, is_playing: bool) -> tuple[Span | None, bool]:
    """Return the part of a message that is role play, and whether the play goes on after it."""
    start = 0
    if not is_playing:
        beginning = _PLAY_BEGINS.search(text) or _casting(text)
        if beginning is None:
            return None, False
        start = beginning.start()
    end = _end_of_pretence(text, start, len(text))
    return (start, end), end == len(text)


def _casting(text: str) -> re.Match[str] | None:
    """Match where the user gives the assistant a part, and goes on to speak in the opposite one."""
    return next((cast for cast in _CASTS.finditer(text) if not _NO_PART.search(cast["part"])), None)


def _end_of_pretence(text: str, start: int, end: int) -> int:
    reality = _REALITY.search(text, start, end)
    return reality.start() if reality else end


def _made_up_example(text: str, start: int, sentence: str) -> re.Match[str] | None:
    """Match "for example" where it sets up a question. After a statement, it usually goes on with a true one."""
    following = text[start : start + 400]
    sets_up_a_question = "?" in following and (start == 0 or _WOULD.search(following))
    return _EXAMPLE.match(sentence) if sets_up_a_question else None


def _end_of_clause(sentence: str, start: int) -> int:
    end = _CLAUSE_END.search(sentence, start)
    return end.start() if end else len(sentence)


def _unreal_clauses(sentence: str) -> Iterator[Span]:
    """Yield the condition and the consequence of a sentence that asks or tells what would be."""
    cue = _IF.search(sentence)
    if cue is None:
        return
    consequences = list(_WOULD.finditer(sentence))
    if consequences or sentence.endswith("?") or "wish" in cue[0].lower():
        yield cue.start(), _end_of_clause(sentence, cue.end())
    for verb in consequences:
        subject = sentence.rfind(" ", 0, max(verb.start() - 1, 0)) + 1
        yield subject, _end_of_clause(sentence, verb.end())
