"""Copies another LangGraph database into a space, with its ids, parents and bytes. Run again, it adds what is new."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db import DataError, IntegrityError, transaction
from django.utils import timezone

from connectors.imports.langgraph.sources import Place, Source, object_from
from connectors.imports.pipeline import Added, Progress
from connectors.imports.report import Report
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
class Copy:
    caller: Caller
    space: Space
    source: Source
    report: Report
    participant: str | None = None  # For the threads that name nobody.

    def run(self, progress: Progress) -> None:
        self.report.read_as(LABEL)
        for number, name in enumerate(self.source.threads(), 1):
            self._attempt(f"Thread {number}", progress, self._thread, name)
        people = self.space.session_set.filter(erased=False).values_list("participant", flat=True).distinct()
        labels = {ownership.as_label(person): person for person in people}
        for number, row in enumerate(self.source.items(), 1):
            self._attempt(f"Store item {number}", progress, self._item, labels, *row)

    def _attempt(self, place: str, progress: Progress, work: Callable[..., Added | None], *arguments: Any) -> None:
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
            progress(added)

    def _open(self, guard: TombstoneFilter, first: Place, last: Place) -> threads.LockedThread:
        name = first[0]
        if guard.was_erased(PROTOCOL, name):
            raise Erased
        if queries.trashed(self.space, name).exists():
            raise Invalid("It is in the trash here, or was purged.")
        (document, metadata, _) = self.source.checkpoint(first)
        latest = self.source.checkpoint(last)[1]
        participant = _user_in(metadata) or _user_in(latest) or self.participant
        return threads.open_thread(self.caller, self.space, name, participant, began_at=parse_time(document.get("ts")))

    def _thread(self, guard: TombstoneFilter, name: str) -> Added | None:
        links = self.source.links(name)
        present = threads.lock(self.caller, self.space, name)
        if (
            not links
            or len(name) > MAX_THREAD_ID
            or any(len(ns) > MAX_THREAD_ID or len(key) > 255 for ns, key, _ in links)
        ):
            raise Invalid("Its ids are missing or too long.")
        found = present or self._open(guard, (name, *links[0][:2]), (name, *links[-1][:2]))
        opened = threads.LockedThread(
            self.caller, found.session, found.thread, past=True, censor=redaction.censor_by(guard)
        )
        start = opened.session.next_sequence
        here = set(Checkpoint.objects.filter(thread=opened.thread).values_list("namespace", "checkpoint_id"))
        stored = dict(Blob.objects.filter(thread=opened.thread).values_list("key", "type"))
        new = [link for link in links if link[:2] not in here]
        # A checkpoint gets its writes after it is stored, so those that were last may have more by now.
        latest = {namespace: key for namespace, key, _ in links}
        for namespace, key in sorted(here & {*latest.items(), *((namespace, parent) for namespace, _, parent in new)}):
            self._writes(opened, (name, namespace, key))
        for namespace, key, parent in new:
            self._checkpoint(guard, opened, (name, namespace, key), parent, stored)
            self._writes(opened, (name, namespace, key))
        opened.save()
        sequences = list(opened.session.events.filter(sequence__gte=start).values_list("sequence", flat=True))
        self.report.sessions += not present
        self.report.events += len(sequences)
        self.report.unchanged += not new
        if present and new:
            self.report.note("What was added to threads that were here already is not taken back by an undo.")
        return None if present else Added(opened.session, True, sequences)

    def _writes(self, opened: threads.LockedThread, place: Place) -> None:
        writes = [saving.NewWrite(*row, split(piece)) for *row, piece in self.source.writes(place)]  # type: ignore[call-arg, arg-type]
        saving.put_writes(opened, place[1], place[2], writes)

    def _checkpoint(
        self,
        guard: TombstoneFilter,
        opened: threads.LockedThread,
        place: Place,
        parent: str | None,
        stored: dict[UUID, str],
    ) -> None:
        document, metadata, held = self.source.checkpoint(place)
        metadata.pop("writes", None)  # Older versions repeat the messages there.
        if user := _user_in(metadata):
            if guard.erased_among([user], parse_time(document.get("ts"))):
                raise Invalid("Someone who spoke in it was erased from this space.")
            threads.add_participant(opened, user)
        versions = dict_or_empty(document.get("channel_versions"))
        values = dict[str, Value]()
        nulls = dict[str, None]()
        filled = []
        for channel, version in versions.items():
            key = key_of(place[1], channel, version)
            if key not in stored:
                piece = self.source.value(place, channel, version) or held.get(channel)
                stored[key] = "" if piece is None else "null" if piece in _NOTHING else piece.type
                if piece is not None and piece not in _NOTHING:
                    values[channel] = split(piece)
            if stored[key] == "null":
                nulls[channel] = None
            if stored[key] and (
                channel != TASKS or _has_tasks(self.source.value(place, channel, version) or held.get(channel))
            ):
                filled.append(channel)
        document |= {"id": place[2], "channel_versions": versions, "channel_values": nulls}
        metadata = redaction.scrubbed_metadata(metadata, guard.censored)
        exact_json.check_depth([document, metadata])
        saving.put_checkpoint(opened, saving.NewCheckpoint(place[1], parent, document, metadata, values, filled))

    def _item(
        self, guard: TombstoneFilter, labels: dict[str, str], prefix: str, key: str, text: str, made: Any, expires: Any
    ) -> None:
        """It is written only when its source has changed, so what a person has done to it here stands."""
        namespace = str(prefix).split(".")
        now = timezone.now()
        expires_at = parse_time(expires)
        address = ownership.labels_of(namespace, str(key))
        erased = guard.erased_among(address, parse_time(made))
        named = ownership.person_named_by(address, {*erased, *labels.keys() & address})
        if named in erased:
            raise Erased
        value = object_from(text)
        digest = UUID(keyed_hash("item", exact_json.dumps(value, sort_keys=True))[:32])
        owner = labels[named] if named else None
        ttl = (expires_at - now).total_seconds() / 60 if expires_at else None
        put = store.Put(namespace, str(key), guard.censored(value), owner, ttl=ttl)
        item = store.held_at(self.space, put)
        if item is not None and item.copied_hash == digest:
            if item.memory.status == Status.KEPT and item.expires_at != expires_at:
                item.expires_at = expires_at
                item.save(update_fields=["expires_at"])
        elif expires_at is None or expires_at > now:
            store.put_item(self.caller, self.space, put, created_at=parse_time(made), copied_hash=digest)
            self.report.memories += 1
            self.report.note("Store items are memories here, which an undo leaves in place.")


def _has_tasks(piece: blobs.SerializedValue | None) -> bool:
    return piece is not None and piece not in _EMPTY_LIST


def _user_in(metadata: dict[str, Any]) -> str | None:
    user = first_id(metadata.get("user_id"))
    return user if user and len(user) <= MAX_PARTICIPANT else None
