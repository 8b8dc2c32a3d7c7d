"""Finds the events that were written before a correction of something that precedes them."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import Max, Min

from sessions.models import Revision, Session

_MAX_FORK_DEPTH = 20
_STREAMING = '"in_progress":true'


def overtaken(
    session: Session,
    sequences: Collection[int],
    *,
    except_reason: str | None = None,
    not_before: datetime | None = None,
) -> set[int]:
    """Return those of `sequences` that were changed, or follow an event that was, after they were written.

    A reply counts as written when its streaming ended. A fork's copies count as written when their originals were.
    Changes made for `except_reason` do not count, and those made before `not_before` count as made then.
    """
    found: set[int] = set()
    until = None
    for _ in range(_MAX_FORK_DEPTH):
        if not sequences:
            break
        found |= _overtaken_in(session, sequences, until, except_reason, not_before)
        last_copy = session.forked_at
        sequences = [each for each in sequences if last_copy is not None and each <= last_copy and each not in found]
        if not sequences or session.forked_from is None:
            break
        until = session.created_at
        not_before = None
        session = session.forked_from
    return found.union(sequences)  # Nothing is known of a copy whose original is gone.


def _overtaken_in(
    session: Session,
    sequences: Collection[int],
    until: datetime | None,
    except_reason: str | None,
    not_before: datetime | None,
) -> set[int]:
    revisions = Revision.objects.filter(session=session)
    changes = revisions.filter(version__gt=1, event__sequence__lte=max(sequences))
    if until:
        changes = changes.filter(written_at__lte=until)
    if except_reason:
        changes = changes.exclude(reason=except_reason)
    changed_at = dict(changes.values_list("event__sequence").annotate(Max("written_at")))
    if not changed_at:
        return set()
    written_at = dict(session.events.filter(sequence__in=sequences).values_list("sequence", "written_at"))
    finished = revisions.filter(event__sequence__in=sequences).exclude(body_json__contains=_STREAMING)
    written_at |= dict(finished.values_list("event__sequence").annotate(Min("written_at")))

    found = set()
    latest = None
    for sequence in sorted({*changed_at, *written_at}):
        if sequence in changed_at and (latest is None or changed_at[sequence] > latest):
            latest = max(changed_at[sequence], not_before or changed_at[sequence])
        if latest and sequence in written_at and written_at[sequence] < latest:
            found.add(sequence)
    return found
