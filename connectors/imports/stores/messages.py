"""Groups a Dynamiq agent's stored messages into conversations, whichever store they come from."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from connectors.imports.conversation import Conversation, Format, ParsedItem, Turn, Unreadable
from connectors.imports.spool import Spool
from memoryui.lib.coerce import dict_or_empty, dicts_in, first_id, parse_time, str_or_empty, without_empty
from sessions.messages.blocks import parsed

FORMAT = Format("dynamiq-store", "Dynamiq store")
_NO_SESSION = "(no session)"
# What is kept in a place of its own, and what only repeats it.
_TAKEN = ("user_id", "session_id", "timestamp", "message_id", "role", "_tool_calls", "_tool_call_id", "_name")


@dataclass(frozen=True)
class StoredMessage:
    """One message as a store holds it. Each field may be missing or of any type."""

    id: Any
    role: Any
    content: Any
    timestamp: Any
    metadata: Any


def _body(role: Any, content: Any, metadata: dict[str, Any]) -> dict[str, Any]:
    tools = without_empty(
        tool_calls=dicts_in(parsed(metadata.get("_tool_calls"))),
        tool_call_id=metadata.get("_tool_call_id"),
        name=metadata.get("_name"),
    )
    rest = {key: value for key, value in metadata.items() if key not in _TAKEN}
    return {
        "role": str_or_empty(role).lower() or "user",
        "content": str_or_empty(content),
        **tools,
        **without_empty(metadata=rest),
    }


def _caller_of(user: str | None, session: str | None) -> tuple[str, str] | None:
    """Return the user id and session id of a sub-agent's caller, or None if this is no sub-agent.

    A sub-agent's two ids are its caller's, each with ":" and its name after it.
    """
    user_above, _, name = (user or "").rpartition(":")
    session_above, _, same = (session or "").rpartition(":")
    return (user_above, session_above) if user_above and session_above and name == same else None


def conversations(messages: Iterable[StoredMessage]) -> Iterator[ParsedItem]:
    """Yield a conversation for each user and session, sorted so that a caller comes before its sub-agents."""
    with closing(Spool()) as spool:
        for number, message in enumerate(messages, 1):
            if (message_id := first_id(message.id)) is None:
                yield ParsedItem(
                    f"Message {number}", FORMAT, Unreadable("It has no id. Check the names of the columns.")
                )
                continue
            metadata = dict_or_empty(parsed(message.metadata))
            key = [first_id(metadata.get("user_id")), first_id(metadata.get("session_id"))]
            time = parse_time(message.timestamp) or parse_time(metadata.get("timestamp"))
            spool.add(
                key, [time.timestamp() if time else 0, message_id, _body(message.role, message.content, metadata)]
            )
        for number, ((user, session), rows) in enumerate(spool.groups(by_key=True), 1):
            rows.sort(key=lambda row: (row[0], row[2]["role"] != "user"))
            turns = [Turn(body, outside_id=key, occurred_at=parse_time(time)) for time, key, body in rows]
            conversation = Conversation(
                turns,
                outside_id=session or _NO_SESSION,
                people=[user] if user else [],
                started_at=turns[0].occurred_at,
                metadata=without_empty(session_id=session),
                parent=_caller_of(user, session),
                mirrored=True,
            )
            yield ParsedItem(f"Session {number}", FORMAT, conversation)
