"""The rule-based extractor, for spaces without an LLM.

It keeps, word for word, English sentences in which people state something about themselves. It has no model: only the
word classes below.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from memories.extractors.base import Candidate, Findings, Window

NAME = "Built-in (verbatim, no LLM)"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FUNCTION_WORDS = _words(
    "a an the this that these those it its itself they them their he she him his her there here i me my mine myself "
    "we us our ours you your yours yourself am is are was were be been being do does did have has had having will "
    "would can could should may might must shall not no nor and or but so if as because cause though although while "
    "when where what which who whom how why than then of in on at to for from with without by about into out up down "
    "off over through around too also just very really quite pretty even still ever never always again all any some "
    "such much many more most lot lots bit little each every other another one both only own same now m s t d ll re ve "
    "don didn doesn isn wasn haven won wouldn couldn gonna gotta wanna like yet else"
)
# What people say to be pleasant or to keep a conversation going. Alone, it tells nothing about them.
_SMALL_TALK = _words(
    "hi hey hello bye goodbye thanks thank thankful grateful appreciate appreciated please sorry yes yeah yep yup ok "
    "okay oh wow haha lol sure agree agreed totally definitely absolutely exactly glad happy hope hoping bet guess "
    "think thought know knew understand mean means meant see hear heard say said tell talk talking chat ask wait let "
    "lets keep keeps get gets got getting go going make makes making take try trying give come look looking forward "
    "sounds sound seems feel feels feeling great good fine well nice cool awesome amazing wonderful fantastic "
    "incredible lovely beautiful best better right true real super excited exciting stoked proud lucky thing things "
    "stuff something anything everything nothing way ways time soon later back need want help helps support "
    "encouragement kind words advice idea tips posted worries problem sharing share remember imagine wish care luck "
    "together next out check done ready confused wondering curious question"
)
_SELF = _words("i me my mine myself we us our ours")
_OTHER = _words("you your yours yourself")

_TOKEN = re.compile(r"[^\W_]+")
_CAPTION = re.compile(r"\[image: [^\]]*\]|```.*?(?:```|\Z)|^>.*?$", re.DOTALL | re.MULTILINE)
_ABBREVIATION = r"(?<!\bMr)(?<!\bMrs)(?<!\bMs)(?<!\bDr)(?<!\bSt)(?<!\bvs)(?<!\be\.g)(?<!\bi\.e)(?<!\b[A-HJ-Z]\.[A-Z])"
_END = re.compile(rf"(?:{_ABBREVIATION}[.…]|[!?])[.!?…]*[\"”’)]*(?=\s|$)|\n|\x00")
_ASKS = r"(?:can|could|would|will|do|does|did|is|are|have|has|should|what|which|where|when|why|how|who|any)\b"
_QUESTION_AFTER = re.compile(rf"\s*(?:[,;]|\s[-–—])\s*(?:(?:so|and|but)\s+)?{_ASKS}", re.IGNORECASE)
_QUESTION_START = re.compile(
    r"(?:can|could|would|will|do|did|should|am|may|(?:how|what|where|when|why) \w+) (?:i|we|you)\b"
)
_NOT_A_STATEMENT = re.compile(
    r"(?:please|if|imagine|suppose|pretend|let s|let me know|thanks for|thank you for|(?:tell|show|give|help) me)\b"
)
_REQUEST = re.compile(
    r"\bi (?:need|want|d like|would like) (?:you|to know|help|some help)\b|\bi (?:hope|bet)\b"
    r"|\bi (?:am|m) (?:calling (?:about|to|because)|contacting you|writing to (?:ask|you))\b"
)
_ADVERBS = (
    r"(?:(?:also|really|just|only|always|never|usually|still|now|currently|actually|recently|"
    r"don t|do not|can t|cannot|no longer) )*"
)
_PLAIN_FACT = re.compile(
    rf"\b(?:i|we) {_ADVERBS}(?:am|m|was|have|own|live|work|study|speak|eat|drink|drive|use|play|teach|like|love|hate|"
    r"prefer|enjoy|dislike|grew|moved)\b|\b(?:my|our) (?:\w+ ){1,3}(?:is|are|was|s)\b|\bcall me\b"
)
# Diaries and chats drop the subject: "Went hiking last week."
_DROPPED_SUBJECT = re.compile(
    r"(?:(?:just|finally|recently|also|yeah|yep|yes) )*"
    r"(?:went|got|had|took|bought|made|met|found|saw|won|lost|been|ran|began|(?!need|agreed|excited|noted)\w{3,}ed)\b"
)
_WHEN = re.compile(r"\b(?:yesterday|ago|recently|lately|last (?:night|week|weekend|month|year|summer|winter|\w+day))\b")
_MAX_SENTENCE_LENGTH = 1000

# By whom a sentence is about: "I", "my" or "we", the speaker and "you" both, "you" alone, or anything else.
_POINTS_PER_WORD = {"i": 3, "my": 2, "both": 2, "you": 1, "it": 1}
_POINTS_FOR_AN_ANSWER = 7
_POINTS_FOR_AN_EVENT = 6
_POINTS_OFF_FOR_ASKING = 3
_ENOUGH_POINTS = 12

# Facts of which a person has one at a time, so that a newer one replaces an older.
_TOPICS = {
    "home": r"\b(?:i|we) (?:(?:now|currently|still|ve|have|just|recently) )*"
    r"(?:live in|moved to|(?:am|m) (?:living|based) in)\b",
    "name": r"\bmy name (?:is|s)\b",
    "age": r"\bi (?:am|m|just turned|turned) \d{1,3}(?: years old\b|$)",
    "employer": r"\bi (?:now |currently )?work (?:at|for)\b",
    "occupation": r"\bi (?:now |currently )?work as\b",
    "email": r"\bmy (?:new )?e ?mail (?:address )?is\b",
    "phone": r"\bmy (?:new )?(?:phone|mobile) (?:number )?is\b",
}


@dataclass(frozen=True)
class _Sentence:
    span: tuple[int, int]
    subject: str  # A key of _POINTS_PER_WORD.
    substance: int  # Distinct words that are neither grammar nor small talk.
    is_plain_fact: bool
    tells_of_an_event: bool


def statements(text: str, *, answers_a_question: bool = False) -> list[tuple[int, int]]:
    """Return the spans of the sentences in `text` that are worth keeping.

    A plain fact is always kept. The rest is kept when the message as a whole says enough.
    """
    sentences = [each for span, words in _sentences(text) if (each := _classify(span, words))]
    points = 0
    if answers_a_question:
        points += _POINTS_FOR_AN_ANSWER
    if "?" in text:
        points -= _POINTS_OFF_FOR_ASKING
    if any(each.tells_of_an_event for each in sentences):
        points += _POINTS_FOR_AN_EVENT
    points += sum(_POINTS_PER_WORD[each.subject] * each.substance for each in sentences)
    if points < _ENOUGH_POINTS:
        return [each.span for each in sentences if each.is_plain_fact]
    own = [each for each in sentences if each.is_plain_fact or (each.subject in ("i", "my") and each.substance >= 2)]
    if own:
        return [each.span for each in own]
    # An answer is about its speaker even when it leaves out "I".
    implied = ("both", "it") if answers_a_question else ("both",)
    return [each.span for each in sentences if each.subject in implied and each.substance >= 3]


def _sentences(text: str) -> Iterator[tuple[tuple[int, int], str]]:
    """Yield the span and the text of each sentence that is not a question."""
    # Captions, code and quoted replies are not the speaker's words.
    masked = _CAPTION.sub(lambda match: "\x00" * len(match[0]), text)
    start = 0
    for end in (*(match.end() for match in _END.finditer(masked)), len(masked)):
        sentence = masked[start:end].rstrip("\x00")
        if "?" in sentence[-4:]:  # "I'm vegan, so what can I order?" still begins with a fact.
            asking = _QUESTION_AFTER.search(sentence[:_MAX_SENTENCE_LENGTH])
            sentence = sentence[: asking.start()] if asking else ""
        if 0 < len(sentence.strip()) <= _MAX_SENTENCE_LENGTH:
            yield (start + len(sentence) - len(sentence.lstrip()), start + len(sentence.rstrip())), sentence
        start = end


def _plain(sentence: str) -> str:
    return " ".join(_TOKEN.findall(sentence.lower()))


def _classify(span: tuple[int, int], sentence: str) -> _Sentence | None:
    """Return a sentence's features for scoring, or None if it is a question or a request."""
    plain = _plain(sentence)
    if _QUESTION_START.match(plain) or _NOT_A_STATEMENT.match(plain) or _REQUEST.search(plain):
        return None
    words = set(plain.split())
    substance = len(words - _FUNCTION_WORDS - _SMALL_TALK)
    fact = _PLAIN_FACT.search(plain)
    if words & _OTHER:
        # "I am vegan, as you know" opens with its fact.
        clause = _plain(re.split(r"[,;]| but | and | so ", sentence)[0]).split()
        opening = _PLAIN_FACT.search(" ".join(clause))
        is_fact = bool(
            opening and _OTHER.isdisjoint(clause) and _is_informative(sentence, opening.string[opening.end() :].split())
        )
        return _Sentence(span, "both" if words & _SELF else "you", substance, is_fact, tells_of_an_event=False)
    drops_subject = bool(_DROPPED_SUBJECT.match(plain))
    if "i" in words or drops_subject:
        subject = "i"
    elif words & _SELF:
        subject = "my"
    else:
        subject = "it"
    is_fact = bool(fact and _is_informative(sentence, plain[fact.end() :].split()))
    return _Sentence(span, subject, substance, is_fact, drops_subject or bool(_WHEN.search(plain)))


def _is_informative(sentence: str, rest: list[str]) -> bool:
    """Return whether `rest`, the words after an opening such as "I am", carry information.

    Those of "I am vegan" do. Those of "I am fine", "I love it" and "I am happy for you, Ana" do not.
    """
    addressed = {name.lower() for name in re.findall(r", ([A-Z]\w+)[.!]*\s*$", sentence)}
    return any(word not in _FUNCTION_WORDS and word not in _SMALL_TALK and word not in addressed for word in rest)


def topic(sentence: str) -> str:
    """Return the key of `_TOPICS` that a sentence is about, or "".

    It must be about one such fact and little else, since a newer sentence would replace all of it.
    """
    plain = _plain(sentence)
    found = [name for name, pattern in _TOPICS.items() if re.search(pattern, plain)]
    return found[0] if len(found) == 1 and len(plain.split()) <= 12 and " and " not in plain else ""


def extract(window: Window, findings: Findings) -> None:
    """Add the statements in a window's messages to `findings`."""
    previous = window.before[-1] if window.before else None
    for event in window.events:
        if speaker := window.speaker_of(event):
            asked = previous is not None and "?" in previous.own_text and window.speaker_of(previous) != speaker
            for start, end in statements(event.own_text, answers_a_question=asked):
                sentence = event.text[start:end]
                findings.candidates.append(Candidate(sentence, event, (start, end), topic(sentence)))
        if event.role in ("user", "assistant") and not event.deleted:
            previous = event
