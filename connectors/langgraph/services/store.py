"""What an agent's store writes. Each item is a memory, with its history."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import F
from django.db.models.functions import Now
from django.utils import timezone

from connectors.langgraph import items, ownership
from connectors.langgraph.models import Item
from memories.models import Memory, Origin, Status
from memories.services import writing
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid, located
from memoryui.lib.locks import lock_for_transaction
from sessions.messages import parsed
from spaces.models import Space
from teams.access import Caller

MAX_PREFIX, MAX_KEY = 500, 2000


@dataclass(frozen=True)
class Put:
    namespace: list[str]
    key: str
    value: dict[str, Any] | None  # None deletes.
    participant: str | None = None
    index: list[str] | bool | None = None
    ttl: float | None = None  # In minutes.


def held_at(space: Space, put: Put) -> Item | None:
    """Locked, whatever has become of its memory."""
    address = items.address_of(put.namespace, put.key)
    lock_for_transaction(f"item {space.id} {address}")
    item = Item.objects.filter(space=space, address_hash=address).select_related("memory").first()
    if item is not None:
        writing.lock_participants(space.id, [item.memory.participant])
        item = Item.objects.filter(pk=item.pk).select_related("memory").first()
    return item


def _drop(caller: Caller, item: Item, reason: str) -> None:
    if item.memory.status != Status.DELETED:
        item.memory.status = Status.DELETED
        writing.save_version(caller, item.memory, "deleted", reason)
    item.delete()


def check(put: Put) -> None:
    if not put.namespace or len(items.prefix_of(put.namespace)) > MAX_PREFIX or len(put.key) > MAX_KEY:
        raise Invalid(f"A namespace has 1 to {MAX_PREFIX} characters, and a key at most {MAX_KEY:,}.")
    with located("value"):
        exact_json.dumps_within(put.value, what="The value", setting="MAX_METADATA_BYTES")


@transaction.atomic
def put_item(
    caller: Caller, space: Space, put: Put, *, created_at: datetime | None = None, copied_hash: UUID | None = None
) -> Item | None:
    """A value that a person has rejected stays rejected until the agent writes another."""
    check(put)
    item, now = held_at(space, put), timezone.now()
    is_over = item and (item.memory.status == Status.DELETED or (item.expires_at and item.expires_at <= now))
    if item and (put.value is None or is_over):
        _drop(caller, item, "Its time ran out." if is_over else "The agent deleted it.")
        item = None
    if put.value is None:
        return None
    is_same = item is not None and exact_json.same(items.value_of(item), put.value)
    if item is None:
        participant = ownership.owner_of(space, put.namespace, put.key, put.participant)
        memory = Memory(space=space, participant=participant, origin=Origin.AGENT, created_at=created_at or now)
        address = items.address_of(put.namespace, put.key)
        item = Item(
            space=space, memory=memory, prefix=items.prefix_of(put.namespace), key=put.key, address_hash=address
        )
    item.ranked, item.copied_hash = put.index is not False, copied_hash or item.copied_hash
    item.ttl_minutes = None if copied_hash else put.ttl  # A copy expires when its source does.
    item.expires_at = None if put.ttl is None else now + timedelta(minutes=put.ttl)
    memory = item.memory
    if is_same:
        Memory.objects.filter(pk=memory.pk).update(updated_at=now)
    else:
        item.text_path = items.text_path(put.value, put.index if isinstance(put.index, list) else [])
        memory.content, memory.metadata = items.taken_apart(put.value, item.text_path)
        memory.status, memory.corrected, memory.said_at = Status.KEPT, False, now
        writing.save_version(caller, memory, "rewritten" if memory.version else "created")
    item.save()
    return item


def renew(read: Iterable[Item]) -> None:
    if timed := [item.id for item in read if item.ttl_minutes is not None]:
        Item.objects.filter(id__in=timed).update(expires_at=Now() + F("ttl_minutes") * timedelta(minutes=1))


def drop_expired() -> None:
    expired = Item.objects.filter(expires_at__lte=timezone.now(), space__deleted_at=None)
    for each in expired.select_related("space")[:1000]:
        with transaction.atomic():
            item = held_at(each.space, Put(each.namespace, each.key, None))
            if item and item.expires_at == each.expires_at:
                _drop(Caller.worker(each.space.team_id), item, "Its time ran out.")


def check_edit(memory: Memory) -> None:
    """The agent must be able to read what a person has written."""
    if memory.origin == Origin.AGENT and memory.corrected and not isinstance(parsed(memory.content), dict):
        is_edit = memory.revisions.filter(version=memory.version, action="edited").exists()
        if is_edit and Item.objects.filter(memory=memory, text_path=[]).exists():
            raise Invalid("The agent reads this as a JSON object, so it must stay one.", loc=("content",))
