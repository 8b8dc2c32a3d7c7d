"""Writes for the Dynamiq API: posting messages, and clearing and deleting sessions.

On each turn an agent deletes its session and posts it again, which must change no old event. So such a delete only
hides the events, and a post that matches one shows it again.
"""

from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any

from django.core.cache import cache
from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from connectors.protocols.base import shorten_id
from connectors.protocols.dynamiq import matching, queries
from connectors.protocols.dynamiq.matching import Matcher
from connectors.protocols.dynamiq.models import PROTOCOL, Repost, Rewrite
from memoryui.lib import exact_json
from memoryui.lib.errors import NotFound
from sessions.models import EPISODIC, Aside, Event, Session, Tombstone, participant_hash
from sessions.services import appending, events, locking, sessions, trash
from sessions.tombstones import TombstoneFilter
from spaces.models import Space
from teams.access import Caller

REPOST_TIMEOUT = timedelta(minutes=10)  # A delete that no post follows within this time was meant as one.
_MAX_REPLAYED = 3_000
_TICK = timedelta(microseconds=1)


def record_read(space: Space, read_sessions: list[Session], user_id: str, session_id: str, page_size: int) -> None:
    """Remember what an agent's read tells: how many messages it keeps, or that its turn began after an erasure.

    An agent asks for three times as many messages as it keeps.
    """
    limit = page_size // 3 if page_size % 3 == 0 else None
    if read_sessions:
        Rewrite.objects.filter(session__in=read_sessions).exclude(limit=limit).update(limit=limit)
    elif tombstone := _recent_tombstone(space, user_id):
        cache.set(_read_cache_key(tombstone, session_id), True, REPOST_TIMEOUT.total_seconds())


def _recent_tombstone(space: Space, user_id: str) -> Tombstone | None:
    tombstones = Tombstone.objects.filter(
        space=space, kind=Tombstone.Kind.PARTICIPANT, at__gt=timezone.now() - REPOST_TIMEOUT
    )
    return tombstones.filter(digest=participant_hash(shorten_id(user_id))).first()


def _read_cache_key(tombstone: Tombstone, session_id: str) -> str:
    return f"dynamiq:{tombstone.pk}:{tombstone.at.timestamp()}:{participant_hash(session_id)}"


@transaction.atomic
def post(caller: Caller, space: Space, user_id: str, session_id: str, body: dict[str, Any]) -> Event | None:
    """Store a posted message and return its event, old or new.

    Returns None if the message is an erased participant's history coming back.
    """
    tombstone_filter = TombstoneFilter(space)
    is_rewrite = type(body["metadata"].get("sequence")) is int
    if is_rewrite and tombstone_filter.is_needed and (tombstone := _recent_tombstone(space, user_id)):
        began_since = queries.sessions_for(space, user_id, session_id).exists() or cache.get(
            _read_cache_key(tombstone, session_id)
        )
        if not began_since:
            return None
    session, state = _lock_session(space, user_id, session_id)
    if state.cleared_at and (not is_rewrite or state.cleared_at < timezone.now() - REPOST_TIMEOUT):
        _trash(caller, session)
        session, state = _lock_session(space, user_id, session_id)
    first_key = matching.key_of(body)
    if is_rewrite:
        body = tombstone_filter.censored(body)
        matcher = Matcher(state.hidden, state.start, state.matched, state.broken)
    else:
        matcher = Matcher([], state.start, [], state.broken)
    at = _next_time(session)
    if matcher.match({first_key, matching.key_of(body)}, is_landmark=matching.is_landmark(body)):
        event = _restore_matched(session, state, matcher, body["metadata"], at)
    else:
        event = _append(caller, session, body, first_key, at)
    Rewrite.objects.filter(pk=state.pk).update(cleared_at=None, matched=matcher.matched, broken=matcher.broken)
    return event


def _lock_session(space: Space, user_id: str, session_id: str) -> tuple[Session, Rewrite]:
    """Return the locked session and its `Rewrite`, creating both if need be."""
    identity = {"participant": queries.participant_for(user_id, session_id), "outside_id": shorten_id(session_id)}
    session, is_new = sessions.session_from_outside(space, protocol=PROTOCOL, **identity)
    try:
        session = locking.lock(session)
    except NotFound:  # It went to the trash while we waited for it.
        return _lock_session(space, user_id, session_id)
    if is_new:
        _link_sub_agents(session)
    return session, Rewrite.objects.get_or_create(session=session)[0]


def _link_sub_agents(session: Session) -> None:
    """Link a new session to its parent agent's, and to those of its sub-agents.

    A sub-agent has ":Name" after both ids, and usually saves before its parent does.
    """
    user, _, name = session.participant.rpartition(":")
    own = session.outside_id or ""
    others = queries.sessions_for(session.space, None, None)
    if user and own.endswith(f":{name}"):
        session.parent = others.filter(participant=user, outside_id=own.removesuffix(f":{name}")).first()
        session.save(update_fields=["parent"])
    prefix = f"{session.participant}:"
    for child in others.filter(participant__gt=prefix, participant__startswith=prefix, parent=None):
        name = child.participant.removeprefix(prefix)
        if ":" not in name and child.outside_id == f"{own}:{name}":
            others.filter(pk=child.pk).update(parent=session)


def _next_time(session: Session) -> datetime:
    """Return the current time, or a later one if that is needed to keep the posts in order."""
    newest = queries.window([session]).reverse().values_list("posted_at", flat=True).first()  # type: ignore[misc]
    return max(timezone.now(), newest + _TICK) if newest else timezone.now()


def _append(caller: Caller, session: Session, body: dict[str, Any], key: str, at: datetime) -> Event:
    is_observation = matching.is_observation(body)
    is_from_user = body.get("role") == "user" and not is_observation
    emitter = events.Emitter("user", session.participant) if is_from_user else events.Emitter("agent")
    item = appending.NewEvent(body, emitter, EPISODIC if is_observation else "message", at, outside_id=key)
    [event] = appending.append_events(caller, session, [item])
    if is_from_user and session.description is None and session.described_by is None:
        sessions.title_from_event(session, event)
    return event


def _restore_matched(
    session: Session, state: Rewrite, matcher: Matcher, metadata: dict[str, Any], at: datetime
) -> Event:
    """Show the hidden event that `matcher` has just matched, and follow the earlier matches that it has moved."""
    exact_json.dumps_within(metadata, what="The metadata", setting="MAX_EVENT_BYTES")
    moves = [(old, new) for old, new in zip(state.matched, matcher.matched, strict=False) if old != new]
    for old_position, new_position in reversed(moves):
        was = state.hidden[old_position][0]
        now = state.hidden[new_position][0]
        if event := session.events.filter(sequence=now).only("id").first():
            Repost.objects.filter(session=session, event__sequence=was).update(event=event)
        events.mark_aside(session, [was], Aside.TRIMMED)
        events.mark_aside(session, [now], None)
    sequence = state.hidden[matcher.matched[-1]][0]
    event = session.events.filter(sequence=sequence).first()
    if event is None:
        raise NotFound("This message has been erased.")
    events.mark_aside(session, [sequence], None)
    event.repost = Repost.objects.create(event=event, session=session, at=at, metadata=metadata)
    return event


def _matching_keys(event: Event) -> list[str]:
    """Return the matching keys of all versions of an event.

    Its outside id is the key that it first came with, which outlasts a redaction.
    """
    versions = [event, *(event.revisions.all() if event.version > 1 else ())]
    bodies = [{"role": event.role, "content": event.text} | each.body for each in versions]
    return sorted({*map(matching.key_of, bodies), event.outside_id or ""} - {""})


@transaction.atomic
def clear(found: Session) -> None:
    """Hide a session's events from its agent, which is about to post those that it still wants."""
    try:
        session = locking.lock(found)
    except NotFound:
        return
    state = Rewrite.objects.get_or_create(session=session)[0]
    visible = session.events.filter(aside=None)  # Deleted ones too: the agent may have read them first.
    newest = visible.order_by(Coalesce("repost__at", "occurred_at").desc(), "-sequence")[:_MAX_REPLAYED]
    if window := list(newest)[::-1]:
        readable = [position for position, event in enumerate(window) if not event.deleted]
        start = next(iter(readable[-state.limit :]), 0) if state.limit else 0
        matcher = Matcher([[event.sequence, _matching_keys(event)] for event in window], start, [], False)
        Rewrite.objects.filter(pk=state.pk).update(cleared_at=timezone.now(), **asdict(matcher))
        visible.update(aside=Aside.TRIMMED)
        Repost.objects.filter(session=session).delete()


def _trash(caller: Caller, session: Session) -> None:
    """Move a session to the trash with its last window in place, which is what a restore then gives the agent."""
    if state := Rewrite.objects.filter(session=session).first():
        events.mark_aside(session, [sequence for sequence, _ in state.hidden] if state.cleared_at else [], None)
        state.delete()
    trash.move_to_trash(caller, session)


@transaction.atomic
def delete(caller: Caller, space: Space, to_delete: QuerySet[Session]) -> None:
    """Move sessions to the trash."""
    for session in locking.lock_all(space, to_delete.values_list("id", flat=True)):
        if session.deleted_at is None:
            _trash(caller, session)


def trash_cleared() -> None:
    """Move to the trash the sessions that were cleared and not posted to again in time."""
    due = Rewrite.objects.filter(cleared_at__lt=timezone.now() - REPOST_TIMEOUT, session__deleted_at=None)
    for state in due.select_related("session__space")[:1000]:
        with transaction.atomic():
            session = locking.lock_live_or_trashed(state.session)
            if queries.window([session]).exists():  # A person has written to it since.
                due.filter(pk=state.pk).update(cleared_at=None)
            elif due.filter(pk=state.pk).exists():
                _trash(Caller.worker(session.space.team_id), session)
