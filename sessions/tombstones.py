"""Erased people and redacted texts leave keyed hashes, which keep them from coming back with an import."""

import re
from datetime import datetime
from functools import partial
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.crypto import keyed_hash
from memoryui.lib.locks import lock_for_transaction
from sessions import redacted_texts, rewriting
from sessions.models import Session, Tombstone, participant_hash
from spaces.models import Space

# A short id such as "1" names another person's conversation in another file. A hash or a UUID does not.
_UNIQUE_FROM = 32


def lock(space: Space, *, shared: bool = False) -> None:
    """Imports share this lock, and an erasure or a redaction takes it alone, so neither works from an old picture."""
    lock_for_transaction(f"tombstones of {space.id}", shared=shared)


def _conversation_hash(protocol: str, outside_id: str) -> str:
    return keyed_hash("conversation", exact_json.dumps([protocol, outside_id]))


def for_participants(space: Space, participants: list[str], sessions: list[Session]) -> None:
    Tombstone.lay(space, Tombstone.Kind.PARTICIPANT, {participant_hash(each): [] for each in participants})
    known = [(each.protocol, each.outside_id) for each in sessions if each.outside_id]
    unique = [_conversation_hash(*identity) for identity in known if len(identity[1]) >= _UNIQUE_FROM]
    Tombstone.lay(space, Tombstone.Kind.CONVERSATION, {digest: [] for digest in unique})


def without_name(value: Any, participant: str) -> Any:
    """For the title and metadata of a conversation that others keep. A dialogue's "conv-41/John" appears as "John"."""
    names = "|".join(re.escape(name) for name in (participant, participant.rpartition("/")[2]) if name)
    return rewriting.rewrite(value, partial(re.compile(rf"(?<!\w)(?:{names})(?!\w)").sub, "[erased]"))


class Guard:
    """For one transaction of an import."""

    def __init__(self, space: Space) -> None:
        lock(space, shared=True)
        self.space = space
        self.stones = Tombstone.objects.filter(space=space)
        self.is_needed = self.stones.exists()

    def _find(self, kind: Tombstone.Kind, digests: Any) -> dict[str, Tombstone]:
        found = self.stones.filter(kind=kind, digest__in=list(digests)) if self.is_needed else []
        return {stone.digest: stone for stone in found}

    def erased_among(self, people: list[str], started_at: datetime | None) -> set[str]:
        """Someone who came back after their erasure is let in with what they have begun since."""
        stones = self._find(Tombstone.Kind.PARTICIPANT, map(participant_hash, people))
        erased = {person: stones[digest].at for person in people if (digest := participant_hash(person)) in stones}
        return {person for person, at in erased.items() if started_at is None or started_at <= at}

    def was_erased(self, protocol: str, outside_id: str) -> bool:
        return bool(self._find(Tombstone.Kind.CONVERSATION, [_conversation_hash(protocol, outside_id)]))

    def censored(self, value: Any) -> Any:
        """Return `value` with the space's redactions made again."""
        return redacted_texts.redact_again(self.space, value) if self.is_needed else value
