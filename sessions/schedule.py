"""When a session's strategies fall due. Pure: it reads a session's counters and writes nothing to the database."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Q

from memoryui.lib.times import from_wire
from sessions import hooks
from sessions.models import Session
from spaces import strategies
from spaces.strategies import SOFT_DELETE, Strategy


def due_time(session: Session, strategy: Strategy) -> datetime | None:
    """None for a count that has not been reached. A strategy that repeats counts from its last run, and needs news."""
    kind, amount = strategies.trigger_of(strategy)
    last = session.executed.get(strategy["type"], {}) if strategies.repeats(strategy) else {}
    if last and session.next_sequence <= last["events"]:
        return None
    if kind in ("ttl", "idle"):
        since = session.active_at if kind == "idle" else from_wire(last["at"]) if last else session.created_at
        try:
            return since + timedelta(seconds=amount)
        except OverflowError:
            return None
    reached = (
        session.next_sequence - last.get("events", 0)
        if kind == "eventCount"
        else session.token_count - last.get("tokens", 0)
    )
    return session.active_at if reached >= amount else None


def is_due(session: Session, strategy: Strategy, now: datetime) -> bool:
    time = due_time(session, strategy)
    return time is not None and time <= now


def due_filter(strategy: Strategy, now: datetime) -> Q:
    """`is_due`, for a queryset."""
    kind, amount = strategies.trigger_of(strategy)
    if kind in ("ttl", "idle"):
        return Q(**{"created_at__lte" if kind == "ttl" else "active_at__lte": now - timedelta(seconds=amount)})
    return Q(next_sequence__gte=amount) if kind == "eventCount" else Q(token_count__gte=amount)


def can_run(strategy: Strategy) -> bool:
    return strategy["type"] == SOFT_DELETE or strategy["type"] in hooks.actions


def pending(session: Session) -> list[Strategy]:
    return [each for each in session.strategies if each["type"] not in session.executed or strategies.repeats(each)]


def timetable(session: Session) -> list[tuple[datetime, Strategy]]:
    """The strategies that will run if nothing more happens, soonest first. Of one type, only the first due runs."""
    timed = [(time, each) for each in pending(session) if (time := due_time(session, each))]
    first: dict[str, tuple[datetime, Strategy]] = {}
    for time, strategy in sorted(timed, key=lambda entry: (entry[0], entry[1]["type"] == SOFT_DELETE)):
        first.setdefault(strategy["type"], (time, strategy))
    return list(first.values())


def reschedule(session: Session) -> None:
    """Bring `due_at` and `expires_at` up to date. Call it after any change to the strategies or the counters."""
    table = [] if session.deleted_at else [entry for entry in timetable(session) if can_run(entry[1])]
    session.due_at = next((time for time, _ in table), None)
    session.expires_at = next((time for time, strategy in table if strategies.deletes(strategy)), None)


@dataclass(frozen=True)
class Step:
    """A strategy as a page shows it."""

    action: str
    short_action: str
    trigger: str
    state: str  # scheduled, counting, waiting or done
    at: datetime | None


def steps(session: Session, now: datetime) -> list[Step]:
    """Soonest first, with those that have run at the end."""
    found = []
    for strategy in session.strategies:
        at = due_time(session, strategy)
        state = "scheduled" if at else "counting"
        if (record := session.executed.get(strategy["type"])) and not strategies.repeats(strategy):
            state = "done"
            at = from_wire(record["at"])
        elif not can_run(strategy) and is_due(session, strategy, now):
            state = "waiting"
        short = "Trash" if strategy["type"] == SOFT_DELETE else "Extract"
        found.append(Step(strategies.action_words(strategy), short, strategies.trigger_words(strategy), state, at))
    return sorted(found, key=lambda step: (step.state == "done", step.at is None, step.at or now))
