"""Has PostgreSQL write a session's last events as JSON, since agents ask for them on every turn."""

from memoryui.lib.database.prepared import fetch
from memoryui.lib.exact_json import Raw
from sessions.models import Session

_TIME = """to_char({} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')"""
# Agrees with `serializers.present_event`.
_LAST_EVENTS = f"""
    SELECT string_agg(concat(
        '{{"id":"', id, '","sequenceId":', sequence, ',"version":', version, ',"eventType":', to_json(type),
        ',"emitterType":', to_json(emitter_type), ',"emitterId":', coalesce(to_json(emitter_id), 'null'),
        ',"body":', body_json, ',"createdAt":"', {_TIME.format("written_at")},
        '","occurredAt":"', {_TIME.format("occurred_at")}, '"', ',"aside":"' || aside || '"', '}}'
    ), ',' ORDER BY sequence)
    FROM (
        SELECT * FROM conversations_event WHERE session_id = %s AND sequence < %s::int AND NOT deleted
        ORDER BY sequence DESC LIMIT %s::int
    ) newest"""


def last_events(session: Session, count: int) -> Raw | None:
    """Returns the last `count` events as a JSON array, oldest first.

    Returns None if one of them may hold an escape of `ExactTextField`, which only Python undoes.
    """
    [(items,)] = fetch(_LAST_EVENTS, [session.id, session.next_sequence, count])
    items = items or ""
    return None if "\uffff" in items else Raw(f"[{items}]")
