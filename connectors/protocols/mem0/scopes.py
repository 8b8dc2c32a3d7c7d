"""Maps mem0's user, agent, app and run ids to sessions and to the fields of memories.

Those four ids are a scope. Each scope has one session, whose outside id names the last three.
"""

from contextlib import suppress
from datetime import date
from typing import Any
from uuid import UUID

from connectors.protocols.base import user_of
from connectors.protocols.mem0.models import PROTOCOL
from memoryui.lib import exact_json
from sessions.identity import anonymous_in, fingerprint
from sessions.messages.blocks import parsed
from sessions.models import Event, Session
from sessions.queries.events import get_revision

USER = "user_id"
NARROWING = ("agent_id", "app_id", "run_id")  # The ids that narrow a user's scope.
IDS = (USER, *NARROWING)
OPTIONS = "mem0"  # The key under which an event's body keeps the options of its add.


def session_identity(ids: dict[str, str]) -> dict[str, Any]:
    """Return the participant and the outside id of a scope's session."""
    narrowing = {name: ids[name] for name in NARROWING if name in ids}
    return {
        "participant": ids.get(USER) or anonymous_in((PROTOCOL, narrowing)),
        "outside_id": exact_json.dumps(narrowing),
    }


def ids_of(session: Session) -> dict[str, str | None]:
    """Return a session's four mem0 ids. Those that it lacks are None."""
    named = parsed(session.outside_id) if session.protocol == PROTOCOL else None
    found = named if isinstance(named, dict) else {}
    narrowing = {name: found[name] if isinstance(found.get(name), str) else None for name in NARROWING}
    return {USER: user_of(session.participant), **narrowing}


def scope_of(session: Session) -> dict[str, Any]:
    """Return the scope fields of the memories that are extracted from a session.

    A user's own scope has none: it is the participant's ordinary memory, which every other route shares.
    """
    narrowing = {name: value for name, value in ids_of(session).items() if name != USER}
    return {"scope": UUID(fingerprint(narrowing)), **narrowing} if any(narrowing.values()) else {}


def labels_of(session: Session, event: Event) -> dict[str, Any]:
    """Return the fields that an add's options, such as `metadata`, set on the memories from its event."""
    if session.protocol != PROTOCOL:
        return {}
    # A correction may have replaced the whole body.
    options = event.body.get(OPTIONS) or get_revision(event, 1).body.get(OPTIONS)
    options = options if isinstance(options, dict) else {}
    labels: dict[str, Any] = {"corrected": True} if options.get("immutable") is True else {}
    if isinstance(options.get("metadata"), dict):
        labels["metadata"] = options["metadata"]
    if "timestamp" in options:
        labels["created_at"] = event.occurred_at
    with suppress(ValueError):
        labels["expires_on"] = date.fromisoformat(str(options.get("expiration_date")))
    return labels
