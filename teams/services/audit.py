from uuid import UUID

from teams.access import Caller
from teams.models import AuditEntry

Detail = int | bool | str | list[str] | None


def record(
    caller: Caller, action: str, *, space_id: UUID | None = None, session_id: UUID | None = None, **details: Detail
) -> None:
    """Call inside the write's transaction. `details` takes our ids, numbers and field names: never users' text."""
    AuditEntry.objects.create(
        team_id=caller.team_id,
        user=caller.user,
        actor=caller.name,
        key_id=caller.key.id if caller.key else None,
        route=caller.route,
        action=action,
        space_id=space_id,
        session_id=session_id,
        details=details,
    )
