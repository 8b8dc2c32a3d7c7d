"""Starts the lifecycle actions that higher apps register. The caller holds the session's lock, and saves it."""

from datetime import datetime

from memoryui.lib.times import to_wire
from sessions import hooks, schedule
from sessions.models import Session


def mark_executed(session: Session, kind: str, now: datetime) -> None:
    """Record on the session that its strategies of one type have run, with its counters at that time."""
    session.executed[kind] = {
        "at": to_wire(now),
        "events": session.next_sequence,
        "tokens": session.token_count,
        "strategies": [each for each in session.strategies if each["type"] == kind],
    }


def start_due(session: Session, now: datetime) -> None:
    """Start the registered action of each strategy that is due."""
    for at, strategy in schedule.timetable(session):
        if at <= now and (action := hooks.actions.get(strategy["type"])):
            mark_executed(session, strategy["type"], now)
            action(session, strategy)
