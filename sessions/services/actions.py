"""Starting the actions that higher apps register for a type of strategy. The caller holds the lock, and saves."""

from datetime import datetime

from memoryui.lib.times import to_wire
from sessions import hooks, schedule
from sessions.models import Session


def mark_executed(session: Session, kind: str, now: datetime) -> None:
    session.executed[kind] = {
        "at": to_wire(now),
        "events": session.next_sequence,
        "tokens": session.token_count,
        "strategies": [each for each in session.strategies if each["type"] == kind],
    }


def start_due(session: Session, now: datetime) -> None:
    for at, strategy in schedule.timetable(session):
        if at <= now and (action := hooks.actions.get(strategy["type"])):
            mark_executed(session, strategy["type"], now)
            action(session, strategy)
