"""Connects and disconnects stores, and reads those that are due in the worker."""

import logging
import time
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F
from django.utils import timezone

from connectors.imports.models import Store
from connectors.imports.report import Report
from connectors.imports.stores.kinds import KINDS, StoreRead
from memoryui.lib import crypto
from memoryui.lib.database import locks
from memoryui.lib.errors import Invalid, NotFound, Refused
from memoryui.lib.text import clean
from teams.access import Caller
from teams.models import Route
from teams.services import audit

logger = logging.getLogger(__name__)

_OVERLAP_SECONDS = 3600  # Messages carry their agent's clock.


def save_store(caller: Caller, store: Store, config: dict[str, Any], secret: str, every_minutes: int | None) -> Store:
    """Test the connection, save a new or changed store, and make it due. An empty `secret` keeps the stored one."""
    kind = KINDS[store.kind]
    kind.check(config)
    if not secret and store.encrypted_secret:
        if any(config[name] != store.config[name] for name in kind.address):
            raise Invalid("The address has changed, so enter this again.", loc=("secret",))
        secret = crypto.decrypt(store.encrypted_secret)
    kind.test_connection(config, secret)
    with transaction.atomic():
        audit.record(
            caller,
            "store.connected" if store._state.adding else "store.changed",
            space_id=store.space_id,
            kind=store.kind,
        )
        store.config = config
        store.encrypted_secret = crypto.encrypt(secret) if secret else None
        store.every_minutes = every_minutes
        store.save(update_fields=None if store._state.adding else ["config", "encrypted_secret", "every_minutes"])
        read_now(store)
    return store


def read_now(store: Store) -> None:
    """Make the store due now, to be read in full whatever was read before."""
    Store.objects.filter(pk=store.pk).update(due_at=timezone.now(), read_up_to=None, version=F("version") + 1)


@transaction.atomic
def disconnect(caller: Caller, store: Store) -> None:
    """Delete the store and its credentials. What was read from it stays."""
    audit.record(caller, "store.disconnected", space_id=store.space_id, kind=store.kind)
    store.delete()


def read_due_stores() -> None:
    """Read each store that is due, unless another worker is reading it."""
    due = Store.objects.filter(due_at__lte=timezone.now(), space__deleted_at=None).select_related("space")
    for store_id in due.order_by("due_at").values_list("id", flat=True):
        with locks.advisory_lock(f"store {store_id}", wait=False) as ours:
            if ours and (store := due.filter(id=store_id).first()):
                _read(store)


def _read(store: Store) -> None:
    """Import a store's new messages, record the outcome, and schedule the next reading."""
    caller = Caller(store.space.team_id, Route.IMPORT)
    report = Report()
    began = time.time()
    failure = None
    row = Store.objects.filter(pk=store.pk, space__deleted_at=None)

    def progress(_: object) -> None:
        if not row.update(report=asdict(report)):
            raise NotFound("The store was disconnected.")

    try:
        secret = crypto.decrypt(store.encrypted_secret) if store.encrypted_secret else ""
        since = store.read_up_to and store.read_up_to - _OVERLAP_SECONDS
        KINDS[store.kind].import_all(StoreRead(caller, store.space, store.config, secret, since, report, progress))
    except (OperationalError, InterfaceError):
        raise
    except Refused as error:
        failure = clean(error.message)
    except Exception:
        logger.exception("Reading store %s failed.", store.id)
        failure = "The reading failed on the server, whose log has the details."
    now = timezone.now()
    with transaction.atomic():
        row.update(report=asdict(report), failure=failure, finished_at=now)
        row.filter(version=store.version).update(
            due_at=now + timedelta(minutes=store.every_minutes) if store.every_minutes else None,
            read_up_to=store.read_up_to if failure else began,
        )
        if report.events:
            audit.record(caller, "store.read", space_id=store.space_id, sessions=report.sessions, events=report.events)
