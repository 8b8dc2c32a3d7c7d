"""Chooses the outside id by which an import recognises a conversation again, also after it has grown."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from connectors.imports.conversation import Conversation
from sessions import tombstones
from sessions.identity import anonymous_in, fingerprint, fingerprints_of_beginnings
from sessions.messages.parser import message_of
from spaces.models import Space

# Many people open with "Hello", so erasing one who said no more than that must not keep the others out.
_MIN_IDENTIFYING_CHARACTERS = 20


def comparable_parts(body: dict[str, Any]) -> list[Any]:
    """Return the parts of a body that must agree for two messages to be the same turn."""
    return [body.get("role"), body.get("content")]


def numbered(identity: str, seen: Counter[str]) -> str:
    """Count an id, and number its repeats. The second copy in a file is a second conversation, or a second turn."""
    identity = _shortened(identity)
    seen[identity] += 1
    return _with_number(identity, seen[identity])


def _shortened(identity: str) -> str:
    return identity if len(identity) <= 200 else fingerprint(identity)


def _with_number(identity: str, number: int) -> str:
    return identity if number == 1 else f"{identity}#{number}"


@dataclass(frozen=True)
class Guess:
    """An outside id that a conversation may be stored under."""

    outside_id: str
    must_agree: bool = False  # It is another conversation's id if that holds other words for one of these turns.
    counted_as: str | None = None  # The id whose repeats it was numbered among.


class OutsideIds:
    """Proposes outside ids for the conversations of one import, and counts those that it has used."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._seen: Counter[str] = Counter()
        self._stored: dict[str, set[str | None]] = {}

    def guesses(
        self,
        protocol: str,
        conversation: Conversation,
        tombstone_filter: tombstones.TombstoneFilter,
    ) -> Iterator[Guess]:
        """Yield the ids to try, in order. Asking for the next one rules out the one before."""
        given = conversation.outside_id
        opening = conversation.opening
        bodies = conversation.known_by or [turn.body for turn in conversation.turns]
        if given and conversation.mirrored:  # A store has each once, and two users may use one id.
            yield Guess(numbered(given, Counter()))
        elif given and conversation.id_is_local and opening is not None:
            opening_hash = fingerprint([given, comparable_parts(opening.body)])
            yield self._count(f"{given}:{opening_hash}", must_agree=True)
            yield from self._by_content(
                protocol, f"{given}:", [comparable_parts(body) for body in bodies], bodies, tombstone_filter
            )
        elif given:
            yield self._count(given)
        else:
            yield from self._by_content(protocol, "", bodies, bodies, tombstone_filter)

    def _by_content(
        self,
        protocol: str,
        prefix: str,
        hashed: list[Any],
        bodies: list[dict[str, Any]],
        tombstone_filter: tombstones.TombstoneFilter,
    ) -> Iterator[Guess]:
        """Yield the ids under which an earlier import stored a shorter version, and last a hash of all messages.

        `hashed` has what counts of each of the `bodies`.
        """
        whole = prefix + fingerprint(hashed)
        stored = self._stored_before(protocol)
        if (stored or tombstone_filter.is_needed) and self._next(whole) not in stored:
            beginnings = [prefix + each for each in fingerprints_of_beginnings(hashed)]
            erased = _erased_among(beginnings, bodies, tombstone_filter)
            for beginning in reversed(beginnings):
                if beginning in erased:
                    yield Guess(beginning)
                elif self._next(beginning) in stored:
                    yield self._count(beginning, must_agree=True)
                    self._seen[beginning] -= 1
        yield self._count(whole)

    def _count(self, identity: str, *, must_agree: bool = False) -> Guess:
        return Guess(numbered(identity, self._seen), must_agree, counted_as=_shortened(identity))

    def give_back(self, guess: Guess) -> None:
        """Forget a guess that was not used, so that its conversation gets the same one when it is tried again."""
        if guess.counted_as is not None:
            self._seen[guess.counted_as] -= 1

    def _next(self, identity: str) -> str:
        return _with_number(identity, self._seen[identity] + 1)

    def _stored_before(self, protocol: str) -> set[str | None]:
        """Return the ids that the space had when this import first met the format."""
        if protocol not in self._stored:
            sessions = self._space.session_set.filter(protocol=protocol, outside_id__isnull=False)
            self._stored[protocol] = set(sessions.values_list("outside_id", flat=True))
        return self._stored[protocol]


def _erased_among(
    beginnings: list[str], bodies: list[dict[str, Any]], tombstone_filter: tombstones.TombstoneFilter
) -> set[str]:
    """Return the ids of the beginnings that were the whole conversation of an unnamed person who has been erased."""
    if not tombstone_filter.is_needed:
        return set()
    user_characters = 0
    by_participant = {}
    for beginning, body in zip(beginnings, bodies, strict=False):
        message = message_of(body)
        user_characters += len(message.text) if message.role == "user" else 0
        if user_characters >= _MIN_IDENTIFYING_CHARACTERS:
            by_participant[anonymous_in(beginning)] = beginning
    return {by_participant[person] for person in tombstone_filter.erased_among(list(by_participant), None)}
