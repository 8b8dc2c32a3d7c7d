"""Writes entries to the audit log, and removes those past their retention."""

from datetime import timedelta
from uuid import UUID

from django.utils import timezone

from teams.access import Caller
from teams.models import AuditEntry, Team

Detail = int | bool | str | list[str] | None
_PRUNE_BATCH = 5000


def record(
    caller: Caller, action: str, *, space_id: UUID | None = None, session_id: UUID | None = None, **details: Detail
) -> None:
    """Add an entry to the team's audit log.

    Call inside the write's transaction. `details` takes our ids, numbers and field names: never users' text.
    """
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


def prune() -> None:
    """Remove the entries that are older than their team keeps them."""
    for team_id, days in Team.objects.exclude(audit_days=None).values_list("id", "audit_days"):
        old = AuditEntry.objects.filter(team_id=team_id, at__lt=timezone.now() - timedelta(days=days or 0))
        while AuditEntry.objects.filter(id__in=old.values("id")[:_PRUNE_BATCH]).delete()[0]:
            pass
