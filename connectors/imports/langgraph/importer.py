"""Copies another LangGraph database into a space, with its ids, parents and bytes. Run again, it adds what is new."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import DataError, IntegrityError, transaction
from django.utils import timezone

from connectors.imports.langgraph.sources import CheckpointAddress, Source, parse_object
from connectors.imports.pipeline import Progress
from connectors.imports.report import Report
from connectors.imports.saving import Added
from connectors.protocols.langgraph import blobs, ownership, queries
from connectors.protocols.langgraph.keys import key_of
from connectors.protocols.langgraph.models import MAX_THREAD_ID, PROTOCOL, Blob, Checkpoint
from connectors.protocols.langgraph.record_store import Value, split
from connectors.protocols.langgraph.services import redaction, saving, store, threads
from connectors.protocols.langgraph.services.forking import TASKS
from memories.models import Status
from memoryui.lib import exact_json
from memoryui.lib.coerce import dict_or_empty, first_id, parse_time
from memoryui.lib.crypto import keyed_hash
from memoryui.lib.errors import Invalid, Refused
from sessions.identity import MAX_PARTICIPANT
from sessions.tombstones import Erased, TombstoneFilter
from spaces.models import Space
from teams.access import Caller

LABEL = "LangGraph database"
_NOTHING = (blobs.pack(None), blobs.SerializedValue(blobs.JSON, b"null"))
_EMPTY_LIST = (blobs.pack([]), blobs.SerializedValue(blobs.JSON, b"[]"))


@dataclass
class DatabaseImport:
    """One run of copying a LangGraph database into a space."""

    caller: Caller
    space: Space
    source: Source
    report: Report
    participant: str | None = None  # For the threads that name nobody.

    def run(self, progress: Progress) -> None:
        """Copy each thread, and then each store item, in a transaction of its own."""
        self.report.add_format(LABEL)
        for number, name in enumerate(self.source.threads(), 1):
            self._run_or_skip(f"Thread {number}", progress, self._copy_thread, name)
        people = self.space.session_set.filter(erased=False).values_list("participant", flat=True).distinct()
        labels = {ownership.as_label(person): person for person in people}
        for number, row in enumerate(self.source.items(), 1):
            self._run_or_skip(f"Store item {number}", progress, self._copy_item, labels, *row)

    def _run_or_skip(self, place: str, progress: Progress, work: Callable[..., Added | None], *arguments: Any) -> None:
        """Run `work` in a transaction, and report it as skipped if its data is refused or unreadable."""
        with transaction.atomic():
            added = None
            try:
                with transaction.atomic():
                    added = work(TombstoneFilter(self.space), *arguments)
            except Refused as error:
                self.report.skip(place, error.message)
            except blobs.Unreadable:
                self.report.skip(place, "Its checkpoints are encrypted, pickled or damaged.")
            except (DataError, IntegrityError, ValueError, TypeError, OverflowError):
                self.report.skip(place, "Its rows are not as LangGraph writes them.")
            progress([added] if added else [])

    def _create_thread(
        self, tombstone_filter: TombstoneFilter, first: CheckpointAddress, last: CheckpointAddress
    ) -> threads.LockedThread:
        """Create the thread and its session, for the user whom its first or last checkpoint names."""
        name = first[0]
        if tombstone_filter.was_erased(PROTOCOL, name):
            raise Erased
        if queries.trashed(self.space, name).exists():
            raise Invalid("It is in the trash here, or was purged.")
        document, metadata, _ = self.source.checkpoint(first)
        latest = self.source.checkpoint(last)[1]
        participant = _user_in(metadata) or _user_in(latest) or self.participant
        return threads.open_thread(self.caller, self.space, name, participant, began_at=parse_time(document.get("ts")))

    def _copy_thread(self, tombstone_filter: TombstoneFilter, name: str) -> Added | None:
        """Copy the checkpoints and writes that a thread lacks here. Return what was added, if the thread is new."""
        links = self.source.links(name)
        present = threads.lock(self.caller, self.space, name)
        if (
            not links
            or len(name) > MAX_THREAD_ID
            or any(len(ns) > MAX_THREAD_ID or len(key) > 255 for ns, key, _ in links)
        ):
            raise Invalid("Its ids are missing or too long.")
        found = present or self._create_thread(tombstone_filter, (name, *links[0][:2]), (name, *links[-1][:2]))
        locked = threads.LockedThread(
            self.caller, found.session, found.thread, past=True, censor=redaction.censor_by(tombstone_filter)
        )
        start = locked.session.next_sequence
        here = set(Checkpoint.objects.filter(thread=locked.thread).values_list("namespace", "checkpoint_id"))
        stored = dict(Blob.objects.filter(thread=locked.thread).values_list("key", "type"))
        new = [link for link in links if link[:2] not in here]
        # A checkpoint gets its writes after it is stored, so those that were last may have more by now.
        latest = {namespace: key for namespace, key, _ in links}
        for namespace, key in sorted(here & {*latest.items(), *((namespace, parent) for namespace, _, parent in new)}):
            self._copy_writes(locked, (name, namespace, key))
        for namespace, key, parent in new:
            self._copy_checkpoint(tombstone_filter, locked, (name, namespace, key), parent, stored)
            self._copy_writes(locked, (name, namespace, key))
        locked.save()
        sequences = list(locked.session.events.filter(sequence__gte=start).values_list("sequence", flat=True))
        self.report.events += len(sequences)
        if not present:
            self.report.sessions += 1
        if not new:
            self.report.unchanged += 1
        if present and new:
            self.report.note("What was added to threads that were here already is not taken back by an undo.")
        return None if present else Added(locked.session, True, sequences)

    def _copy_writes(self, locked: threads.LockedThread, place: CheckpointAddress) -> None:
        writes = [saving.NewWrite(*row, split(serialized)) for *row, serialized in self.source.writes(place)]  # type: ignore[call-arg, arg-type]
        saving.put_writes(locked, place[1], place[2], writes)

    def _copy_checkpoint(
        self,
        tombstone_filter: TombstoneFilter,
        locked: threads.LockedThread,
        place: CheckpointAddress,
        parent: str | None,
        stored: dict[UUID, str],
    ) -> None:
        """Copy one checkpoint with its new values.

        `stored` has the type of each value copied so far, and is updated.
        """
        document, metadata, inline_values = self.source.checkpoint(place)
        metadata.pop("writes", None)  # Older versions repeat the messages there.
        if user := _user_in(metadata):
            if tombstone_filter.erased_among([user], parse_time(document.get("ts"))):
                raise Invalid("Someone who spoke in it was erased from this space.")
            threads.add_participant(locked, user)
        versions = dict_or_empty(document.get("channel_versions"))
        values = dict[str, Value]()
        nulls = dict[str, None]()
        filled = []
        for channel, version in versions.items():
            key = key_of(place[1], channel, version)
            if key not in stored:
                serialized = self.source.value(place, channel, version) or inline_values.get(channel)
                if serialized is None:
                    stored[key] = ""
                elif serialized in _NOTHING:
                    stored[key] = "null"
                else:
                    stored[key] = serialized.type
                    values[channel] = split(serialized)
            if stored[key] == "null":
                nulls[channel] = None
            if stored[key] and (
                channel != TASKS or _has_tasks(self.source.value(place, channel, version) or inline_values.get(channel))
            ):
                filled.append(channel)
        document |= {"id": place[2], "channel_versions": versions, "channel_values": nulls}
        metadata = redaction.scrubbed_metadata(metadata, tombstone_filter.censored)
        exact_json.check_depth([document, metadata])
        saving.put_checkpoint(locked, saving.NewCheckpoint(place[1], parent, document, metadata, values, filled))

    def _copy_item(
        self,
        tombstone_filter: TombstoneFilter,
        labels: dict[str, str],
        prefix: str,
        key: str,
        text: str,
        made: Any,
        expires: Any,
    ) -> None:
        """Copy one store item. It is written only if its source has changed, so a person's edits here stand."""
        namespace = str(prefix).split(".")
        now = timezone.now()
        expires_at = parse_time(expires)
        address = ownership.labels_of(namespace, str(key))
        erased = tombstone_filter.erased_among(address, parse_time(made))
        named = ownership.person_named_by(address, {*erased, *labels.keys() & address})
        if named in erased:
            raise Erased
        value = parse_object(text)
        digest = UUID(keyed_hash("item", exact_json.dumps(value, sort_keys=True))[:32])
        owner = labels[named] if named else None
        ttl = (expires_at - now).total_seconds() / 60 if expires_at else None
        put = store.Put(namespace, str(key), tombstone_filter.censored(value), owner, ttl=ttl)
        item = store.lock_item(self.space, put)
        if item is not None and item.copied_hash == digest:
            if item.memory.status == Status.KEPT and item.expires_at != expires_at:
                item.expires_at = expires_at
                item.save(update_fields=["expires_at"])
        elif expires_at is None or expires_at > now:
            store.put_item(self.caller, self.space, put, created_at=parse_time(made), copied_hash=digest)
            self.report.memories += 1
            self.report.note("Store items are memories here, which an undo leaves in place.")


def _has_tasks(serialized: blobs.SerializedValue | None) -> bool:
    return serialized is not None and serialized not in _EMPTY_LIST


def _user_in(metadata: dict[str, Any]) -> str | None:
    user = first_id(metadata.get("user_id"))
    return user if user and len(user) <= MAX_PARTICIPANT else None
