"""A message history for Pydantic AI. Install it with the extra `pydantic-ai`."""

import copy
from collections.abc import Iterable

from pydantic import ValidationError
from pydantic_ai.messages import ModelMessage, ModelMessagesTypeAdapter

from memoryui_client._conversation import Conversation, Json, corrected_history, left_out, report_foreign
from memoryui_client.aio import Context, Session

_REDACTED = "[redacted]"
_PART_KINDS = {"user": "user-prompt", "system": "system-prompt", "assistant": "text"}


class MemoryUIHistory:
    """Keeps an agent's history in a space, one event for each message, and loads it as people have corrected it.

    `conversation_id` is your own id, which no other conversation in the space may have. `participant` is its user.
    """

    def __init__(self, memory_space_id: str, conversation_id: str, *, participant: str) -> None:
        self._conversation = Conversation(memory_space_id, conversation_id, participant)

    async def load(self, *, pending_calls: bool = False) -> list[ModelMessage]:
        """Return the corrected history, to pass as `message_history`.

        A tool call with no result is left out. To resume a run with `deferred_tool_results`, set `pending_calls`,
        which keeps those of the last response.
        """
        session = await self._conversation.find()
        if session is None:
            return []
        context = await corrected_history(session, _is_written_by_app)
        bodies = await _with_pending_calls(session, context) if pending_calls else context.messages
        messages = [message for message in map(_in_own_shape, bodies) if message is not None]
        report_foreign(session, len(bodies) - len(messages))
        return _validated(messages)

    async def append(self, messages: Iterable[ModelMessage]) -> None:
        """Store a run's `new_messages()` as they are."""
        await self._conversation.append(ModelMessagesTypeAdapter.dump_python(list(messages), mode="json"), _role_of)


def _in_own_shape(body: Json) -> Json | None:
    """Return a body in Pydantic AI's shape, or None. A role with a text, as the dashboard adds it, is converted."""
    if body.get("kind") in ("request", "response"):
        return body
    part_kind = _PART_KINDS.get(str(body.get("role")))
    if part_kind is None or not isinstance(body.get("content"), str):
        return None
    part = {"part_kind": part_kind, "content": body["content"]}
    return {"kind": "response" if part_kind == "text" else "request", "parts": [part]}


def _validated(messages: list[Json]) -> list[ModelMessage]:
    """Return the messages as objects. A field that a redaction has made invalid, such as a time, gets its default."""
    try:
        return ModelMessagesTypeAdapter.validate_python(messages)
    except ValidationError as error:
        places = [each["loc"] for each in error.errors() if _REDACTED in str(each["input"])]
    mended = copy.deepcopy(messages)
    for place in places:
        # A place names each message's and part's kind after its index.
        match place:
            case (int(index), _, "parts", int(part), _, str(field)):
                mended[index]["parts"][part].pop(field, None)
            case (int(index), _, str(field), *_) if field != "parts":
                mended[index].pop(field, None)
    return ModelMessagesTypeAdapter.validate_python(mended)


def _role_of(message: Json) -> str:
    if message["kind"] == "response":
        return "assistant"
    if any(part["part_kind"] == "user-prompt" for part in message["parts"]):
        return "user"
    return "tool" if any(part.get("tool_name") for part in message["parts"]) else "system"


def _is_written_by_app(body: Json) -> bool:
    message = _in_own_shape(body) or {}
    kinds = {part.get("part_kind") for part in message.get("parts", [])}
    return bool(kinds) and kinds <= {"system-prompt", "text"} and not message.get("model_name")


async def _with_pending_calls(session: Session, context: Context) -> list[Json]:
    """Return the context's messages, with the last response as it is stored if it waits for a tool's result."""
    # The results of its other calls may follow it, in one request.
    events = await session.events(last_n=2)
    responses = [event for event in events if event.body.get("kind") == "response"]
    if not responses or responses[-1].sequence_id not in left_out(context, "call_without_result"):
        return context.messages
    waiting = responses[-1]
    messages = list(context.messages)
    for index in reversed(range(len(messages))):
        # The server has kept the rest of the response, if it had any. Its time tells it from the others.
        if messages[index].get("kind") == "response" and messages[index].get("timestamp") == waiting.body["timestamp"]:
            messages[index] = waiting.body
            return messages
    return [*messages, waiting.body]
