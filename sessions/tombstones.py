"""Tombstones: keyed hashes of erased people and redacted texts, which keep an import from bringing them back."""

import re
from datetime import datetime
from functools import partial
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from memoryui.lib import exact_json
from memoryui.lib.crypto import keyed_hash
from memoryui.lib.database.locks import lock_for_transaction
from memoryui.lib.database.prepared import PreparedValues
from memoryui.lib.errors import Refused
from memoryui.lib.hooks import Hook
from sessions.messages import rewriter
from sessions.models import Session, Tombstone, participant_hash
from sessions.redaction import redacted_texts
from spaces.models import Space

# A short id such as "1" names another person's conversation in another file. A hash or a UUID does not.
_UNIQUE_FROM = 32

# Return whether this name is one that you made up for a person who has been erased since that time.
stands_in_for_erased: "Hook[[TombstoneFilter, str, datetime | None], bool]" = Hook()


def lock(space: Space, *, shared: bool = False) -> None:
    """Lock a space's tombstones until the transaction ends.

    Imports share this lock, and an erasure or a redaction takes it alone, so neither works from outdated data.
    """
    lock_for_transaction(f"tombstones of {space.id}", shared=shared)


def _conversation_hash(protocol: str, outside_id: str) -> str:
    return keyed_hash("conversation", exact_json.dumps([protocol, outside_id]))


def record_erasure(space: Space, participants: list[str], sessions: list[Session]) -> None:
    """Store tombstones for erased participants, and for those of their sessions that have a unique outside id."""
    Tombstone.upsert(space, Tombstone.Kind.PARTICIPANT, {participant_hash(each): [] for each in participants})
    known = [(each.protocol, each.outside_id) for each in sessions if each.outside_id]
    unique = [_conversation_hash(*identity) for identity in known if len(identity[1]) >= _UNIQUE_FROM]
    Tombstone.upsert(space, Tombstone.Kind.CONVERSATION, {digest: [] for digest in unique})


def record_run_in_progress(space: Space, protocol: str, participant: str) -> None:
    """Note that an agent's run for this participant is under way as they are erased."""
    Tombstone.upsert(space, Tombstone.Kind.CONVERSATION, {_conversation_hash(f"{protocol} run", participant): []})


def erased_at(space: Space, participant: str) -> datetime | None:
    """Return when someone was last erased. It takes no lock, so it suits a caller that holds a session's."""
    tombstones = Tombstone.objects.filter(space=space, kind=Tombstone.Kind.PARTICIPANT)
    return tombstones.filter(digest=participant_hash(participant)).values_list("at", flat=True).first()


def without_name(value: Any, participant: str, *, ignore_case: bool = False) -> Any:
    """Return `value` with "[erased]" in place of a participant's name.

    This is for the title and metadata of a conversation that others keep. A dialogue's "conv-41/John" also appears
    there as "John".
    """
    names = "|".join(re.escape(name) for name in (participant, participant.rpartition("/")[2]) if name)
    whole_name = re.compile(rf"(?<!\w)(?:{names})(?!\w)", re.IGNORECASE if ignore_case else 0)
    return rewriter.rewrite(value, partial(whole_name.sub, "[erased]"))


@PreparedValues
def _any_tombstone(space_id: UUID) -> QuerySet[Tombstone, Any]:
    return Tombstone.objects.filter(space=space_id).values_list("kind")[:1]


class TombstoneFilter:
    """Checks incoming data against a space's tombstones. It serves one transaction of an import."""

    def __init__(self, space: Space) -> None:
        lock(space, shared=True)
        self.space = space
        self.stones = Tombstone.objects.filter(space=space)
        self.is_needed = bool(_any_tombstone(space.id))

    def _find(self, kind: Tombstone.Kind, digests: Any) -> dict[str, Tombstone]:
        found = self.stones.filter(kind=kind, digest__in=list(digests)) if self.is_needed else []
        return {tombstone.digest: tombstone for tombstone in found}

    def erased_among(self, people: list[str], started_at: datetime | None) -> set[str]:
        """Return those of `people` who were erased at or after `started_at`, or at any time if that is None.

        So someone who came back after their erasure is let in with what they have begun since.
        """
        if not self.is_needed:
            return set()
        tombstones = self._find(Tombstone.Kind.PARTICIPANT, map(participant_hash, people))
        erased = {
            person: tombstones[digest].at for person in people if (digest := participant_hash(person)) in tombstones
        }
        found = {person for person, at in erased.items() if started_at is None or started_at <= at}
        return found | {name for name in people if any(stands_in_for_erased(self, name, started_at))}

    def had_run(self, protocol: str, participant: str, *, since: datetime) -> bool:
        """Return whether a participant was erased since then, while a run of theirs was under way."""
        tombstones = self._find(Tombstone.Kind.CONVERSATION, [_conversation_hash(f"{protocol} run", participant)])
        return any(tombstone.at > since for tombstone in tombstones.values())

    def was_erased(self, protocol: str, outside_id: str) -> bool:
        """Return whether the conversation with this outside id was erased."""
        if not self.is_needed:
            return False
        return bool(self._find(Tombstone.Kind.CONVERSATION, [_conversation_hash(protocol, outside_id)]))

    def censored(self, value: Any) -> Any:
        """Return `value` with the space's redactions made again."""
        return redacted_texts.redact_again(self.space, value) if self.is_needed else value


class Erased(Refused):
    """Raised for a conversation of an erased participant.

    The source was read as it should be, so this is no failure.
    """

    def __init__(self) -> None:
        super().__init__("Its participant was erased from this space.")
