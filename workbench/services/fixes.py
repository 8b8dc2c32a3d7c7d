"""Applies a finding's one-click fix as an ordinary correction, or marks the finding as ignored."""

from django.db import transaction

from memoryui.lib.errors import StaleVersion
from sessions.models import Event
from sessions.queries.events import get_event
from sessions.services import events, locking
from teams.access import Caller
from teams.services import audit
from workbench import checks
from workbench.models import Finding, Kind

_STALE_MESSAGE = "The session has changed since this was found, so nothing was done. Look at it again."


@transaction.atomic
def fix(caller: Caller, finding: Finding) -> Event:
    """Edit or delete the finding's event, and return it.

    The finding is checked again under the session's lock, since a missing result may have come. If it no longer holds,
    this raises StaleVersion.
    """
    session = locking.lock(finding.session)
    event = get_event(session, finding.sequence, deleted_too=True)
    body = None
    if event.version != finding.version:
        raise StaleVersion(_STALE_MESSAGE)
    around = checks.events_around(session, event.sequence, event.sequence)
    if finding.is_sensitive:
        body = checks.masked(event.body, finding.kind)
    elif finding.kind == Kind.DOUBLED:
        pair = [each for each in around if each.sequence <= event.sequence][-2:]
        if len(pair) < 2 or not checks.is_doubled(*pair):
            raise StaleVersion(_STALE_MESSAGE)
    elif finding.kind != Kind.EMPTY:
        if not (ids := checks.unpaired_tool_ids(around)[event.sequence][finding.kind]):
            raise StaleVersion(_STALE_MESSAGE)
        body = checks.without_parts(event, ids)
    reason = f"Session check: {finding.get_kind_display().lower()}."
    Finding.objects.filter(event=event).delete()  # The worker finds again what still holds of the new version.
    if body is None:
        return events.delete_event(caller, session, event.sequence, reason=reason)
    return events.edit_events(caller, session, [events.Edit(event.sequence, body, reason=reason)])[0]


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
