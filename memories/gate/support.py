"""Checks that what was said bears out a memory's text.

It compares words, and knows no meanings: it stops a text that has little to do with its quote, an invented name or
number, a flipped negation, and a relative's fact given as the user's.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

from memories.gate import vocabulary
from memories.gate.sentences import FIRST_PERSON, UNSPACED, any_of, clauses, compiled

NO_FACT = "It states no fact."
PROMPT = "It repeats a piece of the prompt, and not of the conversation."
UNRELATED = "Its quote does not bear it out."
INVENTED = "It has a name or a number that nobody said."
FLIPPED = "Its quote says the opposite."
SOMEONE_ELSE = "Its quote says this of someone else."
ONLY_ASKED = "Its quote only asks a question."

_WORD = re.compile(rf"[{UNSPACED}]|\d+|(?:[^\W\d_{UNSPACED}]|[\u0900-\u0dff])+")
_TENS = re.compile(rf"\b({'|'.join(vocabulary.TENS)})(?:[ -]({'|'.join(vocabulary.UNITS)}))?\b")
_PLACEHOLDER = compiled(
    r"\bperson \d+\b|\bsame_as\b|^(?:none|null|n/a|nothing|no (?:lasting )?(?:facts?|memories))\W*$"
)
_NOT_A_NEGATION = compiled(
    r"\b(?:can'?t|cannot|couldn't) (?:wait|believe|get enough|help|live without|imagine|stop|be (?:happier|more))"
    r"|\bnot (?:only|just|bad|to mention)\b|\bno (?:doubt|wonder|matter|problem|worries)\b"
    r"|\bnever (?:been|felt) \w+er\b"
    r"|\bnever (?:thought|forget|miss)\b|\bdon't (?:forget|worry|know (?:if|whether))\b|\bno\. ?(?=\d)|不[错錯过過]"
)
_NEGATIVE_ENDING = compiled(r"n't\b|\b(?:cannot|dont|cant|doesnt|isnt|didnt|wont)\b|\bnon-|ません|ない|않|없")
_RELATIVE_TIME = compiled(
    any_of(
        r"""yesterday, today, tonight, tomorrow, ago, last, next, this, just, recently, now, since, weekend, \w{3,6}day,
        (?:days?|weeks?|months?|years?), gestern, heute, morgen, letzte\w?, nächste\w?, vor, seit, ayer, hoy, mañana,
        hace, pasad[oa], próxim[oa], hier, demain, dernière?, prochaine?, ontem, amanhã, вчера, завтра, сегодня, назад,
        昨, 明, 今, 去年, 下周, 上周, 来週, 先週, 个月"""
    )
)
_MONTH = "(?:" + "|".join(sorted(vocabulary.CALENDAR)) + r")\b"
_DATE = compiled(
    r"\d{4}-\d\d(?:-\d\d)?|\d\d?[./]\d\d?[./]\d{2,4}|\b(?:19|20)\d\d(?!\d)|\d\d?[月日]"
    rf"|\b\d\d?(?:st|nd|rd|th|\.)? (?:of |de )?{_MONTH}|\b{_MONTH} \d\d?(?:st|nd|rd|th)?\b"
)
_POINTS_BACK = compiled(r"\b(?:it|that|there|them|they|he|she|him|her|this|those|one|too|same|both)\b")
_PLAIN_QUESTION = compiled(r"(?:is|are|does|do|what|which|where|when|why|how|who|any)\b[^,;]*\?")
_RELATIVE = "|".join(sorted(vocabulary.RELATIONS))
_OF_ANOTHER = compiled(rf"(?:my|our) (?:\w+ )?(?:{_RELATIVE})\b|(?:he|she)\b")
_ENDINGS = ("s", "d", "e", "ed", "er", "es", "ies", "ing")
_SHORT_ANSWER = 4  # Words that say something.
_MANY_WORDS = 4
_REACH_OF_NEGATION = 5
_FRAME_WEIGHT = 0.3


@dataclass(frozen=True)
class Said:
    """What a memory may rest on, with foreign passages and secrets blanked out."""

    quote: str
    sentence: str = ""  # The whole sentences that the quote stands in.
    context: str = ""  # The question that it answers, or the statement that it mends.
    nearby: str = ""  # The messages around it, in which a pronoun may find its name.
    speaker: str = ""
    prompt: str = ""


def why_unfounded(content: str, said: Said) -> str | None:
    """Return why what was said does not bear out a memory's text, or None if it does."""
    sentence = said.sentence or said.quote
    everything = f"{sentence}\n{said.context}\n{said.nearby}\n{said.speaker}"
    if not any(character.isalpha() for character in content):
        return NO_FACT
    if (placeholder := _PLACEHOLDER.search(content)) and placeholder[0].lower() not in everything.lower():
        return PROMPT
    if content.strip() == sentence.strip():
        return None
    is_dated = _RELATIVE_TIME.search(f"{sentence} {said.context}")
    stated = _DATE.sub(" ", content) if is_dated else content
    known = set(_words(everything)) | (vocabulary.CALENDAR if is_dated else frozenset())
    if not _numbers(stated) <= _numbers(everything) | {"1"}:
        return INVENTED
    if _is_translation(content, sentence):
        if content.strip(" .").lower() in said.prompt.lower():
            return PROMPT
        return INVENTED if _is_latin(sentence) and _has_strange_name(stated, known, likeness=0.5) else None
    if reason := _why_unrelated(stated, said, known):
        return reason
    if _has_strange_name(stated, known, likeness=0.8):
        return INVENTED
    return _why_misread(stated, sentence, said)


def shared_words(content: str, text: str) -> int:
    """Count the words of a memory's text that say something, and that `text` has in some form."""
    words = set(_words(text))
    return sum(_is_among(word, words) for word in _keys(content))


def _words(text: str) -> list[str]:
    """Return a text's words without case and accents, with numbers as digits and "n't" as "not"."""
    spelled = _NEGATIVE_ENDING.sub(" not ", _with_digits(text.casefold()))
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spelled)))
    return [vocabulary.NUMBERS.get(word, word) for word in _WORD.findall(plain)]


def _keys(text: str) -> list[str]:
    """Return the distinct words that say something."""
    words = (word for word in _words(re.sub(r"(?i)\w+n['’]t\b|\bno longer\b", " ", text)))
    return [word for word in dict.fromkeys(words) if word not in vocabulary.FILLER and word not in vocabulary.NEGATIONS]


def _with_digits(text: str) -> str:
    """Write numbers such as "90k", "90,000" and "forty-two" in plain digits."""
    text = re.sub(r"(?<=\d)[,.](?=\d{3}\b)|:00\b", "", text)
    text = re.sub(r"(?<=\d)k\b", "000", text)
    return _TENS.sub(lambda match: str(vocabulary.TENS[match[1]] + vocabulary.UNITS.get(match[2], 0)), text)


def _numbers(text: str) -> set[str]:
    return {word.lstrip("0") for word in _words(text) if word.isdigit()}


def _is_among(word: str, words: set[str]) -> bool:
    """Return whether `words` have the word, another form of it, a compound with it, or one that may stand for it."""
    if word in words or any(word in group and not group.isdisjoint(words) for group in vocabulary.KINDRED):
        return True
    return not word.isdigit() and len(word) > 2 and any(_are_akin(word, other) for other in words)


def _are_akin(word: str, other: str) -> bool:
    shorter, longer = sorted((word, other), key=len)
    shared = next((index for index, letter in enumerate(shorter) if letter != longer[index]), len(shorter))
    if shared >= 6 or (shared >= 4 and shared >= len(shorter) - 2) or (len(shorter) >= 5 and shorter[:-1] in longer):
        return True
    is_inflected = longer[shared:] in _ENDINGS or longer[shared + 1 :] in ("ing", "ed")
    return (
        shared >= 3
        and shared >= len(shorter) - 1
        and (is_inflected or not word.isascii())
        and other not in vocabulary.FILLER
    )


def _is_latin(text: str) -> bool:
    letters = [character for character in text if character.isalpha()]
    return sum(character < "\u0250" for character in letters) * 2 > len(letters)


def _is_english(text: str) -> bool:
    words = _words(text)
    english = sum(word in vocabulary.ENGLISH for word in words)
    return _is_latin(text) and english >= sum(word in vocabulary.NOT_ENGLISH for word in words)


def _is_translation(content: str, sentence: str) -> bool:
    """Return whether an English text comes from a sentence in another language. Their words cannot be compared."""
    has_foreign_letters = any(character.isalpha() and not character.isascii() for character in sentence)
    looks_english = not vocabulary.ENGLISH.isdisjoint(_words(sentence)) or not has_foreign_letters
    is_english = _is_english(content) and not vocabulary.ENGLISH.isdisjoint(_words(content))
    return is_english and not (_is_english(sentence) and looks_english)


def _has_strange_name(content: str, known: set[str], *, likeness: float) -> bool:
    """Return whether an English text has a name, after its first word, that is like none of the `known` words."""
    if not _is_english(content):
        return False
    capitalised = (word for word in re.findall(r"(?<=[^.!?:] )[^\W\d_]{2,}", content) if word[0].isupper())
    ordinary = vocabulary.FILLER | vocabulary.FRAMES | (vocabulary.LANGUAGES if likeness < 0.8 else frozenset())
    names = [word for name in capitalised if not name.isupper() for word in _words(name) if word not in ordinary]
    return any(not _is_among(name, known) and not get_close_matches(name, known, 1, likeness) for name in names)


def _why_unrelated(content: str, said: Said, known: set[str]) -> str | None:
    """Return a reason unless the quote's sentence has some of the text's words, and what is near has most."""
    sentence = said.sentence or said.quote
    speaker = set(_words(said.speaker))
    keys = [word for word in _keys(content) if word not in speaker] or _keys(content)
    if not keys:
        return None if content.strip(" .").lower() in sentence.lower() else NO_FACT
    own = set(_words(sentence))
    telling = [word for word in keys if word not in vocabulary.FRAMES] or keys
    if not any(_is_among(word, own) for word in telling):
        # "Yes" and "I love it" leave their subject to the turn before.
        answers = not own.isdisjoint(vocabulary.YES | vocabulary.NEGATIONS) and len(_keys(sentence)) <= _SHORT_ANSWER
        is_anchored = any(_is_among(word, own) for word in keys)
        is_bare_reply = not _keys(sentence) and bool(said.context)
        if not (answers or is_bare_reply or (is_anchored and _POINTS_BACK.search(sentence))):
            return UNRELATED
    missing = [word for word in keys if not _is_among(word, known) and word not in vocabulary.PUTS_AN_END]
    weight = sum(_FRAME_WEIGHT if word in vocabulary.FRAMES else 1 for word in missing)
    found = len(keys) - len(missing)
    # A long text is paraphrased freely, a short answer is filled out, and other languages inflect more.
    is_short_answer = "?" in said.context and len(_keys(sentence)) == 1
    is_lenient = found >= _MANY_WORDS or is_short_answer or not _is_english(content)
    is_enough = found * 2 >= weight if is_lenient else found > weight
    has_subject = any(word not in missing for word in telling)
    return None if is_enough and has_subject else UNRELATED


def _negated(text: str) -> tuple[set[str], set[str]]:
    """Return the words that a text negates, and those that it does not."""
    negated: set[str] = set()
    affirmed: set[str] = set()
    text = _NOT_A_NEGATION.sub(" ", text)
    for start, end in clauses(text):
        words = _words(text[start:end])
        # In some languages a negation closes its clause.
        left = len(words) if not vocabulary.NEGATIONS.isdisjoint(words[-1:]) else 0
        for word in words:
            if word in vocabulary.NEGATIONS:
                left = _REACH_OF_NEGATION
                continue
            if word in vocabulary.ENDS_A_NEGATION and words[-1] not in vocabulary.NEGATIONS:
                left = 0
            (negated if left > 0 else affirmed).add(word)
            left -= 1
    return negated, affirmed


def _has_any(words: Iterable[str], wanted: frozenset[str]) -> bool:
    return not wanted.isdisjoint(words)


def _is_flipped(content: str, sentence: str, context: str) -> bool:
    stated = set(_words(_NOT_A_NEGATION.sub(" ", content)))
    heard = set(_words(sentence))
    keys = [word for word in _keys(content) if word not in vocabulary.FRAMES] or _keys(content)
    if _has_any(stated, vocabulary.NEGATIONS):
        denials = {word for word in heard & vocabulary.DENIALS if not _is_among(word, stated)}
        return not denials and not _has_any([*heard, *_words(context)], vocabulary.NEGATIONS)
    if any(not _is_among(word, heard) for word in stated & vocabulary.DENIALS):
        is_loathing = _has_any(stated, vocabulary.LOATHING) and _has_any(heard, vocabulary.LIKING)
        if is_loathing and not _has_any(heard, vocabulary.NEGATIONS):
            return True
        if _has_any(heard, vocabulary.NEGATIONS) and any(_is_among(word, heard) for word in keys):
            return False
    if _has_any(stated, vocabulary.LIKING) and _has_any(heard, vocabulary.LOATHING):
        return not _has_any(heard, vocabulary.LIKING)
    if not any(_is_among(word, heard) for word in keys):  # It rests on the question, so "No" denies it.
        return _has_any(_words(sentence)[:3], vocabulary.NEGATIONS)
    negated, affirmed = _negated(sentence)
    if _has_any(stated, vocabulary.PUTS_AN_END):
        return False
    denied = [word for word in keys if _is_among(word, negated) and not _is_among(word, affirmed)]
    return len(denied) * 3 > sum(_is_among(word, heard) for word in keys)


def _why_misread(content: str, sentence: str, said: Said) -> str | None:
    """Return a reason if the text has the sentence's words and not its sense."""
    if _is_flipped(content, sentence, said.context):
        return FLIPPED
    if content.strip() == said.quote.strip():
        return None
    if _PLAIN_QUESTION.fullmatch(sentence) and not FIRST_PERSON.search(sentence) and "you" not in _words(sentence):
        return ONLY_ASKED
    parts = [sentence[start:end] for start, end in clauses(sentence)]
    best = max(parts, key=lambda part: shared_words(content, part), default="")
    is_of_the_user = re.match(r"(?i)(?:(?:the )?user |i )?(?:is|am|lives?|works?|likes?|loves?|uses?|has)\b", content)
    names_another = _has_any(
        (word.removesuffix("s") for word in _words(content)), vocabulary.RELATIONS | vocabulary.DEPENDANTS
    )
    other = _OF_ANOTHER.match(best)
    if is_of_the_user and other and not names_another and not re.search(r"(?i)\b(?:i|me|us|we)\b", best):
        return SOMEONE_ELSE
    return None
