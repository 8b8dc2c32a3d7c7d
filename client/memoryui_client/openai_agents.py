"""A session for the OpenAI Agents SDK. Install it with the extra `openai-agents`."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from memoryui_client._conversation import Conversation, Json, corrected_history, report_foreign
from memoryui_client.errors import ClientError

if TYPE_CHECKING:
    from agents import SessionSettings, TResponseInputItem


class MemoryUISession:
    """Keeps an agent's history in a space, one event for each item, and loads it as people have corrected it.

    `session_id` is your own id for the conversation, which no other in the space may have. `participant` is its user.
    """

    def __init__(
        self,
        memory_space_id: str,
        session_id: str,
        *,
        participant: str,
        session_settings: SessionSettings | None = None,
    ) -> None:
        self.session_id = session_id
        self.session_settings = session_settings
        self._conversation = Conversation(memory_space_id, session_id, participant)

    async def get_items(self, limit: int | None = None) -> list[TResponseInputItem]:
        """Return the corrected history, oldest first. With a limit, return at most that many of the newest items."""
        if limit is None and self.session_settings is not None:
            limit = self.session_settings.limit
        session = await self._conversation.find()
        if session is None:
            return []
        bodies = (await corrected_history(session, _is_written_by_app)).messages
        items = [body for body in bodies if _is_item(body)]
        report_foreign(session, len(bodies) - len(items))
        return cast("list[TResponseInputItem]", items if limit is None else _newest(items, limit))

    async def add_items(self, items: list[TResponseInputItem]) -> None:
        """Store the items as they are."""
        await self._conversation.append(cast("list[Json]", items), _role_of)

    async def pop_item(self) -> TResponseInputItem | None:
        """Delete the newest stored item and return it, or return None if there is none."""
        while (session := await self._conversation.find()) and (events := await session.events(last_n=1)):
            newest = events[0]
            try:
                await session.delete_event(newest.sequence_id, reason="Removed by the agent", if_match=newest.version)
            except ClientError as error:
                if error.status_code not in (404, 409):  # These mean that someone else has just changed it.
                    raise
            else:
                return cast("TResponseInputItem", newest.body)
        return None

    async def clear_session(self) -> None:
        """Move the conversation to the space's trash. The next item starts a new one under the same id."""
        await self._conversation.clear()


def _role_of(item: Json) -> str:
    return item.get("role") or ("tool" if str(item.get("type")).endswith("_output") else "assistant")


def _is_item(body: Json) -> bool:
    """Whether a body can be an input item: a message, an item with a type, or a reference, which needs only an id."""
    return "type" in body or {"role", "content"} <= body.keys() or body.keys() == {"id"}


def _is_written_by_app(item: Json) -> bool:
    """Whether an item is a message that no model wrote, or the compacted history that the app put in its place."""
    return ("role" in item and "id" not in item) or item.get("type") == "compaction"


def _newest(items: list[Json], limit: int) -> list[Json]:
    """Return at most `limit` items from the end, without parting a call from its result or its reasoning."""
    for start in range(max(len(items) - limit, 0), len(items)):
        dropped_calls = {item.get("call_id") for item in items[:start]} - {None}
        parts_a_call = any(item.get("call_id") in dropped_calls for item in items[start:])
        parts_reasoning = start > 0 and items[start - 1].get("type") == "reasoning"
        if not parts_a_call and not parts_reasoning:
            return items[start:]
    return []
