"""Groups traces by their session and user, on disk, and makes a conversation of each group."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from connectors.imports.conversation import Conversation
from connectors.imports.files.formats import common
from connectors.imports.files.traces.history import Call, History
from connectors.imports.spool import Spool
from memoryui.lib.coerce import parse_time, without_empty


@dataclass(frozen=True)
class Trace:
    """The LLM calls that one request caused. Without a session, it is a conversation of its own."""

    id: str
    calls: list[Call] = field(default_factory=list)
    session: str | None = None
    user: str | None = None


def unix_time(value: Any) -> float | None:
    """Return a time in any form that `parse_time` reads as a Unix time."""
    time = parse_time(value)
    return time.timestamp() if time else None


def conversations(traces: Iterable[Trace]) -> Iterator[Conversation]:
    """Yield a conversation for each session and user. Traces without calls are passed over."""
    with closing(Spool()) as spool:
        for trace in traces:
            calls = sorted(trace.calls, key=lambda call: call.started or 0)
            if calls:
                spool.add([trace.session or trace.id, trace.user], [vars(call) for call in calls])
        for (session, user), stored in spool.groups():
            history = History()
            in_order = sorted(stored, key=lambda fields: unix_time(fields[0]["started"]) or 0)
            for fields in in_order:
                history.add_trace([Call(**each) for each in fields])
            turns = history.turns()
            yield Conversation(
                turns,
                **common.known_by(session or None),
                people=[user] if user else [],
                started_at=common.first_time(turns),
                metadata=without_empty(session_id=session),
            )
