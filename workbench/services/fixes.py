"""Applies a finding's one-click fix as an ordinary correction, or marks the finding as ignored."""

from django.db import transaction

from memoryui.lib.errors import Conflict, StaleVersion
from sessions.models import Event, Session
from sessions.queries.events import get_event
from sessions.services import events, locking
from teams.access import Caller
from teams.services import audit
from workbench import checks, pairing, repairs
from workbench.models import Finding, Kind

_STALE_MESSAGE = "The session has changed since this was found, so nothing was done. Look at it again."


@transaction.atomic
def fix(caller: Caller, finding: Finding) -> Event:
    """Edit or delete the finding's event, with any that depend on it, and return it.

    The finding is checked again under the session's lock, since a missing result may have come. If it no longer holds,
    this raises StaleVersion.
    """
    session = locking.lock(finding.session)
    event = get_event(session, finding.sequence, deleted_too=True)
    if event.version != finding.version:
        raise StaleVersion(_STALE_MESSAGE)
    if session.is_outdated:
        raise Conflict("This session is being checked again after an upgrade, so nothing was done. Try again shortly.")
    around = checks.events_around(session, event.sequence, event.sequence)
    loose_ids = pairing.unpaired_tool_ids(around).get(event.sequence, {}).get(finding.kind, set())
    if not (loose_ids or _holds(finding.kind, event, around)):
        raise StaleVersion(_STALE_MESSAGE)
    try:
        changes = repairs.plan(event, finding.kind, around, loose_ids)
    except repairs.NoFix:
        raise Conflict("There is no safe fix for this, so nothing was done. Edit the event yourself.") from None
    reason = f"Session check: {finding.get_kind_display().lower()}."
    # The worker finds again what still holds of the new versions.
    Finding.objects.filter(event__in=[change.event for change in changes]).delete()
    written = [_write(caller, session, change, reason) for change in changes]
    return written[0]


def _holds(kind: str, event: Event, around: list[Event]) -> bool:
    """Return whether an event still is doubled, is empty, or holds a secret or a card number, according to `kind`."""
    if kind != Kind.DOUBLED:
        return kind in checks.content_findings(event)
    pair = [each for each in around if each.sequence <= event.sequence][-2:]
    return len(pair) == 2 and checks.is_doubled(*pair)


def _write(caller: Caller, session: Session, change: repairs.Change, reason: str) -> Event:
    sequence = change.event.sequence
    if change.body is None:
        return events.delete_event(caller, session, sequence, reason=reason)
    return events.edit_events(caller, session, [events.Edit(sequence, change.body, reason=reason)])[0]


@transaction.atomic
def set_ignored(caller: Caller, finding: Finding, *, ignored: bool) -> None:
    Finding.objects.filter(pk=finding.pk).update(ignored=ignored)
    if ignored:
        audit.record(
            caller,
            "finding.ignored",
            space_id=finding.space_id,
            session_id=finding.session_id,
            sequence=finding.sequence,
            kind=finding.kind,
        )
