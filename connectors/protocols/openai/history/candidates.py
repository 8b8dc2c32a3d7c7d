"""Picks the few sessions that a history may continue, at a cost that does not grow with the space.

A message such as "Hi" may be in a million sessions, so only the newest links of each key are read.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID

from connectors.protocols.openai.models import Link
from memoryui.lib.database.prepared import fetch
from sessions.models import Session
from spaces.models import Space

LINKS_PER_KEY = 100
_MOST_CANDIDATES = 4
# Events' ids are in the order of time. `OFFSET 0` keeps the planner from starting at the space's sessions.
_NEWEST_LINKS = f"""
SELECT found.* FROM unnest(%(keys)s::varchar[]) AS wanted (key), LATERAL (
    SELECT link.key, link.is_relayed OR link.is_unanswered, session.id, session.byte_count, session.active_at
    FROM {Link._meta.db_table} AS link, LATERAL (
        SELECT id, space_id, deleted_at, byte_count, active_at
        FROM {Session._meta.db_table} WHERE id = link.session_id OFFSET 0
    ) AS session
    WHERE link.key = wanted.key AND session.space_id = %(space)s AND session.deleted_at IS NULL
    ORDER BY link.event_id DESC
    LIMIT %(limit)s
) AS found
"""


@dataclass
class _Candidate:
    session_id: UUID
    byte_count: int
    active_at: datetime
    keys: set[str] = field(default_factory=set)
    has_reply_or_failed_call: bool = False


def likely_sessions(space: Space, keys: Iterable[str]) -> list[tuple[UUID, int]]:
    """Return the live sessions that hold the most of these messages, among them a reply or a failed call.

    Each is given as its id and its count of bytes.
    """
    rows = fetch(_NEWEST_LINKS, {"space": space.id, "keys": list(set(keys)), "limit": LINKS_PER_KEY})
    candidates: dict[UUID, _Candidate] = {}
    for key, is_reply_or_failed_call, session_id, byte_count, active_at in rows:
        candidate = candidates.setdefault(session_id, _Candidate(session_id, byte_count, active_at))
        candidate.keys.add(key)
        candidate.has_reply_or_failed_call |= is_reply_or_failed_call
    best = _holding_most([each for each in candidates.values() if each.has_reply_or_failed_call], leaving_out=set())

    # An older session's links to a common message were not read, so it is known by its rarer messages alone.
    link_counts = Counter(row[0] for row in rows)
    if common := {key for key, count in link_counts.items() if count == LINKS_PER_KEY}:
        best += _holding_most([each for each in candidates.values() if each.keys - common], leaving_out=common)
    return list(dict.fromkeys((each.session_id, each.byte_count) for each in best))


def _holding_most(candidates: list[_Candidate], *, leaving_out: set[str]) -> list[_Candidate]:
    ranked = sorted(candidates, key=lambda each: (len(each.keys - leaving_out), each.active_at), reverse=True)
    return ranked[:_MOST_CANDIDATES]
