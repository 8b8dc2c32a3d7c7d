"""Parses Letta's agent files. An agent's text is its inner thought, and it speaks by calling `send_message`."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common, injected, openai_chat
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, parse_time, str_or_empty, without_empty
from sessions.identity import fingerprint
from sessions.messages.blocks import parsed
from sessions.messages.contents import as_text

_AUTOMATIC = ("heartbeat", "login", "system_alert", "system_message", "compaction")


def _is_agent(record: Any) -> bool:
    record = dict_or_empty(record)
    return "agent_type" in record and "llm_config" in record and isinstance(record.get("messages"), list)


def _blocks(message: Json) -> list[Json]:
    content = message.get("content", message.get("text"))
    return [common.text_block(content)] if isinstance(content, str) else dicts_in(content)


def _sent_words(call: Json) -> str:
    """Return what a call says to the user, or "" if it is a call of any other tool."""
    function = dict_or_empty(call.get("function"))
    arguments = dict_or_empty(parsed(function.get("arguments")))
    return str_or_empty(arguments.get("message")) if function.get("name") == "send_message" else ""


def _from_user(message: Json) -> Json | None:
    """Unpack a message under the user's role. Letta wraps it in JSON, whose `type` says who wrote it."""
    blocks = []
    for block in _blocks(message):
        packed = dict_or_empty(parsed(block.get("text")))
        if packed.get("type") in _AUTOMATIC:
            return injected.as_system({"content": block["text"]})
        is_wrapped = packed.get("type") == "user_message"
        blocks.append(common.text_block(as_text(packed.get("message"))) if is_wrapped else block)
    return common.message("user", blocks)


def _from_agent(message: Json, *, speaks_by_calls: bool) -> Json | None:
    calls = dicts_in(message.get("tool_calls"))
    blocks = []
    for block in _blocks(message):
        if block.get("type") == "reasoning" or (block.get("type") == "text" and calls and speaks_by_calls):
            blocks.append({"type": "thinking", "thinking": str_or_empty(block.get("reasoning") or block.get("text"))})
        elif block.get("type") not in ("omitted_reasoning", "redacted_reasoning"):
            blocks.append(block)
    blocks += [common.text_block(_sent_words(call)) for call in calls]
    others = [call for call in calls if not _sent_words(call)]
    return common.message("assistant", blocks, tool_calls=others, model=message.get("model"))


def _from_tool(message: Json) -> list[Json]:
    """Return a body for each result in a tool's message."""
    returns = dicts_in(message.get("tool_returns"))
    results = [(each.get("tool_call_id"), each.get("func_response")) for each in returns]
    if len(results) < 2:
        results = [(message.get("tool_call_id"), _blocks(message))]
    return [{"role": "tool", "tool_call_id": call_id, "content": as_text(result or "")} for call_id, result in results]


def _turns(messages: list[Json], ids: list[str]) -> Iterator[Turn]:
    calls = [call for message in messages for call in dicts_in(message.get("tool_calls"))]
    sent = {first_id(call.get("id")) for call in calls if _sent_words(call)}
    for outside_id, message in zip(ids, messages, strict=True):
        bodies: list[Json | None]
        if message.get("role") == "user":
            bodies = [_from_user(message)]
        elif message.get("role") in ("assistant", "approval"):
            bodies = [_from_agent(message, speaks_by_calls=bool(sent))]
        elif message.get("role") == "tool":  # The result of `send_message` is only a receipt.
            bodies = [body for body in _from_tool(message) if first_id(body["tool_call_id"]) not in sent]
        else:
            bodies = [common.message("system", _blocks(message))]
        time = parse_time(message.get("created_at"))
        unread_time = {} if time else without_empty(created_at=message.get("created_at"))
        for body in filter(None, bodies):
            yield Turn({**body, **unread_time}, outside_id=outside_id, occurred_at=time)


def _conversation(agent: Json, ids: list[str], **identity: Any) -> Conversation:
    turns = list(injected.after_results(_turns(dicts_in(agent["messages"]), ids)))
    return Conversation(
        turns,
        **identity,
        title=str_or_empty(agent.get("name")).strip() or None,
        started_at=common.first_time(turns),
        # The rest stays out, since it may hold the secrets of the agent's tools.
        metadata=without_empty(model=dict_or_empty(agent["llm_config"]).get("model"), tags=agent.get("tags")),
    )


def _read_agent(agent: Json) -> Iterator[Conversation]:
    """Read a file that is one agent. It has the ids of OpenAI chat messages, under which spaces may hold it already."""
    messages = dicts_in(agent["messages"])
    yield _conversation(agent, [f"@{position}" for position in range(len(messages))], known_by=messages)


def _agents(record: Any) -> list[Json]:
    return list(filter(_is_agent, dicts_in(dict_or_empty(record).get("agents"))))


def _read_agents(record: Json) -> Iterator[Conversation]:
    """Read a file that lists agents. Its ids are counted anew in each export, so times and words stand in for them."""
    for agent in _agents(record):
        messages = dicts_in(agent["messages"])
        ids = [fingerprint([each.get(key) for key in ("role", "created_at", "content")]) for each in messages]
        opening = next((key for key, each in zip(ids, messages, strict=True) if each.get("role") != "system"), None)
        yield _conversation(agent, ids, outside_id=fingerprint([first_id(agent.get("name")), opening]))


ONE_AGENT = Format(openai_chat.FORMAT.name, "Letta agent file", _is_agent, _read_agent)
FORMAT = Format("letta", ONE_AGENT.label, lambda record: bool(_agents(record)), _read_agents)
