"""Finds the name of whoever said a text, wherever a client has put it, and the names that a text greets.

These rules are part of the stored format: a change needs a new `READER_VERSION`.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from memoryui.lib.coerce import Json, dict_or_empty
from memoryui.lib.text import clean
from recall import terms
from sessions.models import Event, Session


def _word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# What a program is called after: `billing-agent` has a job, and no name.
_JOBS = _word_set(
    "agent ai api app assistant bot chat chatbot copilot coordinator gpt helpdesk helper llm manager model "
    "orchestrator planner router service supervisor support system tool worker"
)
_NO_NAMES = _JOBS | _word_set(
    # Kinds of people and of ids,
    "account acct admin anon anonymous auth caller client contact conv conversation customer cust cus default demo dev "
    "dialogue email example guest human id info local mail main member oauth org participant person player prod sample "
    "session speaker staging student team tenant test tester thread uid unknown user users usr uuid visitor "
    # places where people sign in,
    "discord github google slack telegram web whatsapp "
    # what a text may begin with, before a colon,
    "action answer btw context correction date edit error fact final fyi hint important input instructions issue "
    "message note observation output problem prompt ps query question re reminder reply request response result "
    "status step subject summary task thought tip title todo translate update warning "
    # and what follows a greeting.
    "again all both buddy dude everybody everyone folks friend friends god guys madam man mate sir world"
)
_GREETINGS = _word_set(
    "afternoon bonjour bye ciao congrats congratulations danke dear evening goodbye gracias grazie hallo hello hey hi "
    "hola merci morning night ola salut sorry thanks welcome привет спасибо"
)
_LONGER_GREETINGS = ("thank you", "meet you", "see you", "welcome back", "hi there", "hey there", "hello there")
# mem0's `name` is stored as `actor`. MemMachine has `producer`, and ADK `author`.
_FIELDS = ("speaker", "speaker_name", "actor", "actor_id", "producer", "author", "sender", "user_name", "username")
_PREFIX = re.compile(r"(?:\[[^\]\n]{1,50}\] ?)?[*\[]{0,2}([^\W\d_][\w.'’ -]{0,40}?)[*\]]{0,2}(?::\*{0,2}\s|：)")
_ADDRESSED = re.compile(r" ([^\W\d_a-z][^\W\d_]+)(?= ?[,.!?:;—–-]|$)")
_UUID = re.compile(r"[0-9a-f]{8}(?:[-_]?[0-9a-f]{4}){3}[-_]?[0-9a-f]{12}", re.IGNORECASE)
_NAMESPACE = re.compile(r".*[/:|#]")
_PIECE = re.compile(r"[^\s_.+,()<>-]+")
_NUMBERED_WORD = re.compile(r"(\D+)\d{0,4}")
_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_MAX_LENGTH = 255
_MAX_WORDS = 4
_READ_FOR_GREETINGS = 1_000


class Speaker(NamedTuple):
    """The words of a speaker's name. It is a guess, unless a person's message states it as their name."""

    words: tuple[str, ...] = ()
    is_guess: bool = False


NOBODY = Speaker()


def of_event(session: Session, event: Event) -> Speaker:
    """Return who said an event, by the first place that has a name."""
    if event.role in ("system", "tool"):
        return NOBODY
    name = event.speaker if event.speaker != event.emitter_id else ""
    if name and event.role == "user" and (words := _words_of_name(name)):
        return Speaker(words)
    for label in _labels(session, event, name):
        if label and (words := words_of_id(label[:_MAX_LENGTH])):
            return Speaker(words, is_guess=True)
    return NOBODY


def of_participant(participant: str) -> Speaker:
    """Return whose a memory is. Extraction puts a stated name after a slash."""
    if "/" in participant:
        return Speaker(_words_of_name(clean(participant.rpartition("/")[2])))
    words = words_of_id(participant[:_MAX_LENGTH])
    return Speaker(words, is_guess=bool(words))


def _labels(session: Session, event: Event, name: str) -> Iterator[str | None]:
    """Yield what may name an event's speaker. What a message says of itself comes before who sent it."""
    yield name
    if not event.body.keys() <= {"role", "content"}:
        yield from _fields(event.body)
        yield from _fields(dict_or_empty(event.body.get("metadata")))
    yield _prefix(event.text)
    if event.role not in ("user", "assistant") and event.role != event.emitter_type:
        yield event.role
    if event.role == "user" or event.emitter_type != "user":  # A user may also post the agent's replies.
        yield event.emitter_id
    if event.role == "user" and not session.guests:
        yield session.participant


def _fields(holder: Json) -> Iterator[str]:
    for key in _FIELDS:
        value: Any = holder.get(key)
        if isinstance(value, dict):
            value = value.get("name")
        if isinstance(value, str):
            yield value


def _prefix(text: str) -> str | None:
    """Return the name in a text such as "Ana: Hello" or "[10:02] Ana Lima: Hello"."""
    match = _PREFIX.match(text)
    if match is None:
        return None
    words = match[1].split()
    is_name = len(words) <= 3 and not any(word[0].islower() for word in words)
    return match[1] if is_name else None


@lru_cache(maxsize=2_000)
def _words_of_name(name: str) -> tuple[str, ...]:
    """Return the words by which a query may call someone of this name."""
    whole = [terms.plain(token[0]) for token in terms.tokens(name)]
    return tuple(dict.fromkeys([*(word for word in whole if word not in _NO_NAMES), *words_of_id(name)]))


@lru_cache(maxsize=2_000)
def words_of_id(label: str) -> tuple[str, ...]:
    """Return the words of the name in an id such as `user_ana` or `ana.lima@example.com`. Most ids hold none."""
    label = _UUID.sub(" ", terms.normalised(clean(label))).lstrip("@").partition("@")[0]
    last_part = _NAMESPACE.sub("", label)
    words = []
    for piece in _PIECE.findall(last_part):
        if match := _NUMBERED_WORD.fullmatch(piece):  # Digits among the letters make it a random id.
            words += _query_words(match[1])
    if len(words) > _MAX_WORDS or _JOBS.intersection(words[1:]):
        return ()
    return tuple(dict.fromkeys(filter(_may_be_name, words)))


def _query_words(letters: str) -> list[str]:
    """Split letters as a query would be split, and also where a capital begins a new word."""
    words = []
    for token in terms.tokens(_HUMP.sub(" ", letters)):
        words += terms.pairs(token[0]) if terms.is_paired(token) else [terms.plain(token[0])]
    return words


def _may_be_name(word: str) -> bool:
    return len(word) > 1 and word not in _NO_NAMES and word not in terms.COMMON_WORDS


def greeted_in(text: str) -> list[str]:
    """Return the names that a text greets or thanks, as in "Hi Ana!" or "Nice to meet you, Ana."."""
    names = []
    for match in _ADDRESSED.finditer(text[:_READ_FOR_GREETINGS]):
        before = terms.plain(text[max(match.start() - 20, 0) : match.start()]).rstrip(",")
        is_greeting = before.rpartition(" ")[2] in _GREETINGS or before.endswith(_LONGER_GREETINGS)
        if is_greeting and match[1].istitle():
            names.append(terms.plain(match[1]))
    return list(dict.fromkeys(filter(_may_be_name, names)))
