"""Holds back the deletions that fell due while the data lay in a backup, so that a restore deletes nothing by surprise.

What people asked for goes on: erasures, purges that had begun, and the removal of deleted spaces.
"""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from connectors.protocols.dynamiq.models import Rewrite
from connectors.protocols.langgraph.models import Item
from memories.models import UNFINISHED, Run, RunKind
from memoryui.lib.text import count_label
from memoryui.models import Installation
from recall.models import Recall
from sessions.models import Session
from sessions.services import events, lifecycle
from spaces.models import Space
from teams.models import AuditEntry, Team


@transaction.atomic
def hold_back_after_restore() -> list[str]:
    """Postpone overdue deletions, and return the lines that tell the operator about it.

    It does nothing unless a restore is unfinished.
    """
    if not Installation.objects.filter(restore_unfinished=True).update(restore_unfinished=False):
        return []
    now = timezone.now()
    extracting = Run.objects.filter(kind=RunKind.RULE, status__in=UNFINISHED).values("session")
    overdue = Session.objects.filter(Q(expires_at__lte=now) | Q(id__in=extracting))
    held = []
    if count := lifecycle.hold_back_deletions(overdue, now):
        held.append(
            f"The overdue rules of {count_label(count, 'session')} no longer delete. Set them again if you wish."
        )
    if count := lifecycle.hold_back_purges(now):
        held.append(f"The purge delay starts again for {count_label(count, 'session')} in the trash.")
    if count := Item.objects.filter(expires_at__lte=now).update(expires_at=None, ttl_minutes=None):
        held.append(f"The time limit is lifted for {count_label(count, 'store item')}, until an agent sets one again.")
    if count := _keep_cleared_sessions():
        held.append(
            f"The last messages are back in {count_label(count, 'session')} that a Dynamiq agent had just cleared."
        )
    lines = ["Overdue deletions were held back:", *(f"- {each}" for each in held)] if held else []
    if _has_old_log_entries(now):
        lines.append("Entries of the audit log and the recall log that are past their retention will still be removed.")
    return lines


def _keep_cleared_sessions() -> int:
    """Bring back the messages of sessions that a Dynamiq agent had just cleared, and count those sessions.

    The agent's posts that were to follow its delete are not in the backup, so the worker would trash the session.
    """
    cleared = list(Rewrite.objects.filter(cleared_at__isnull=False, session__deleted_at=None).select_related("session"))
    for state in cleared:
        events.mark_aside(state.session, [sequence for sequence, _ in state.hidden], None)
        Rewrite.objects.filter(pk=state.pk).update(cleared_at=None, hidden=[], start=0, matched=[], broken=False)
    return len(cleared)


def _has_old_log_entries(now: datetime) -> bool:
    for team_id, days in Team.objects.values_list("id", "audit_days"):
        if days is not None and AuditEntry.objects.filter(team=team_id, at__lt=now - timedelta(days=days)).exists():
            return True
    for space_id, days in Space.objects.filter(deleted_at=None).values_list("id", "recall_log_days"):
        if Recall.objects.filter(space=space_id, at__lt=now - timedelta(days=days)).exists():
            return True
    return False
