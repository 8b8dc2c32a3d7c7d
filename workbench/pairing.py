"""Pairs tool calls with their results, to find those that have no partner."""

from collections.abc import Iterable

from sessions.messages import parser
from sessions.messages.parts import ToolCall, ToolResult
from sessions.models import Event
from sessions.queries.transcript import REACH
from workbench.models import Kind

BY_NAME = "name:"  # How the id of a call or result starts that has none. With no name either, this is all of it.

# The ids that have no partner, by sequence and kind of finding.
Unpaired = dict[int, dict[str, set[str]]]


def unpaired_tool_ids(events: list[Event]) -> Unpaired:
    """Return the ids of tool calls without a result and of results without a call.

    Bodies are read only for what the ids leave unpaired.
    """
    unpaired = _unpaired_by_id(events)
    waiting: list[tuple[int, ToolCall]] = []
    for event in events:
        loose = unpaired[event.sequence]
        parts = parser.read(event, event.body).parts if any(loose.values()) else []
        for part in parts:
            if isinstance(part, ToolCall) and part.id in loose[Kind.UNANSWERED]:
                if part.is_hosted:  # The provider runs it, and may do so in its next turn.
                    loose[Kind.UNANSWERED].discard(part.id)
                else:
                    waiting.append((event.sequence, part))
            elif isinstance(part, ToolResult) and part.is_hosted:
                loose[Kind.ORPHAN].discard(part.call_id)
            elif isinstance(part, ToolResult) and _is_loose(part, event, loose):
                partner = _partner_by_name(part, waiting, event.sequence)
                if partner is not None:
                    waiting.remove(partner)
                    unpaired[partner[0]][Kind.UNANSWERED].discard(partner[1].id)
                    loose[Kind.ORPHAN].discard(part.call_id)
        loose[Kind.ORPHAN].discard(BY_NAME)  # A tool's output with neither an id nor a name needs no call.
        if event.role == "user":
            waiting.clear()
    return unpaired


def _unpaired_by_id(events: Iterable[Event]) -> Unpaired:
    """Ids repeat, so a result goes with the nearest call."""
    unpaired: Unpaired = {}
    latest_call: dict[str, int] = {}
    for event in events:
        unpaired[event.sequence] = {Kind.UNANSWERED: set(event.call_ids), Kind.ORPHAN: set()}
        latest_call |= dict.fromkeys(event.call_ids, event.sequence)
        for call_id in event.result_ids:
            if event.sequence - latest_call.get(call_id, -2 * REACH) <= REACH:
                unpaired[latest_call[call_id]][Kind.UNANSWERED].discard(call_id)
            else:
                unpaired[event.sequence][Kind.ORPHAN].add(call_id)
    return unpaired


def _is_loose(result: ToolResult, event: Event, loose: dict[str, set[str]]) -> bool:
    """Whether a result still needs a call. Several results of one tool may share an id that is only its name."""
    return result.call_id in loose[Kind.ORPHAN] or event.result_ids.count(result.call_id) > 1


def _partner_by_name(
    result: ToolResult, waiting: list[tuple[int, ToolCall]], sequence: int
) -> tuple[int, ToolCall] | None:
    """Return the first waiting call that a result can answer where one of the two has no id, as with Ollama."""
    for call_sequence, call in waiting:
        lacks_an_id = call.id.startswith(BY_NAME) or result.call_id.startswith(BY_NAME)
        if lacks_an_id and result.name in ("", call.name) and sequence - call_sequence <= REACH:
            return call_sequence, call
    return None
