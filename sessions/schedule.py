"""Works out when a session's lifecycle strategies fall due. It writes nothing to the database."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Q

from memoryui.lib.times import from_wire
from sessions import hooks
from sessions.models import Session
from spaces import strategies
from spaces.strategies import SOFT_DELETE, Strategy


def due_time(session: Session, strategy: Strategy) -> datetime | None:
    """Return when a strategy falls due, or None if its count has not been reached.

    A strategy that repeats counts from its last run, and is not due again without new events.
    """
    kind, amount = strategies.trigger_of(strategy)
    last_run = session.executed.get(strategy["type"], {}) if strategies.repeats(strategy) else {}
    if last_run and session.next_sequence <= last_run["events"]:
        return None
    if kind in ("ttl", "idle"):
        if kind == "idle":
            since = session.active_at
        elif last_run:
            since = from_wire(last_run["at"])
        else:
            since = session.created_at
        try:
            return since + timedelta(seconds=amount)
        except OverflowError:
            return None
    if kind == "eventCount":
        reached = session.next_sequence - last_run.get("events", 0)
    else:
        reached = session.token_count - last_run.get("tokens", 0)
    return session.active_at if reached >= amount else None


def is_due(session: Session, strategy: Strategy, now: datetime) -> bool:
    time = due_time(session, strategy)
    return time is not None and time <= now


def due_filter(strategy: Strategy, now: datetime) -> Q:
    """Return the condition of `is_due`, for a queryset."""
    kind, amount = strategies.trigger_of(strategy)
    if kind in ("ttl", "idle"):
        cutoff = now - timedelta(seconds=amount)
        return Q(created_at__lte=cutoff) if kind == "ttl" else Q(active_at__lte=cutoff)
    return Q(next_sequence__gte=amount) if kind == "eventCount" else Q(token_count__gte=amount)


def can_run(strategy: Strategy) -> bool:
    """Return whether this server has an action for the strategy's type."""
    return strategy["type"] == SOFT_DELETE or strategy["type"] in hooks.actions


def pending(session: Session) -> list[Strategy]:
    """Return the session's strategies that have not run, or that repeat."""
    return [each for each in session.strategies if each["type"] not in session.executed or strategies.repeats(each)]


def timetable(session: Session) -> list[tuple[datetime, Strategy]]:
    """Return the strategies that will run if nothing more happens, with their times, soonest first.

    Of one type, only the first that is due runs.
    """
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
    """Describe the session's strategies for a page: soonest first, with those that have run at the end."""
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
        found.append(
            Step(strategies.describe_action(strategy), short, strategies.describe_trigger(strategy), state, at)
        )
    return sorted(found, key=lambda step: (step.state == "done", step.at is None, step.at or now))
