"""Parses Claude's export, and the single conversations that browser extensions save."""

from collections.abc import Iterator

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, parse_time, str_or_empty, without_empty

_BOOKKEEPING = ("token_budget",)


def _blocks(message: Json) -> list[Json]:
    """Return a message's content blocks. A tool's result goes inside its call, since one message holds a whole turn."""
    blocks: list[Json] = []
    for block in dicts_in(message.get("content")):
        kind = block.get("type")
        waiting = [each for each in blocks if each.get("type") == "tool_use" and "status" not in each]
        if kind == "tool_use":
            blocks.append(
                {"type": kind, **without_empty(id=block.get("id"), name=block.get("name"), input=block.get("input"))}
            )
        elif kind == "tool_result" and waiting:
            call = next((each for each in waiting if each.get("id") == block.get("tool_use_id")), waiting[0])
            call |= {"content": block.get("content"), "status": "errored" if block.get("is_error") else "complete"}
        elif kind not in _BOOKKEEPING:
            blocks.append(block)
    # `text` repeats the blocks, with placeholders for some of them, so it counts only where they hold no words.
    has_words = any(block.get("type") != "text" or str_or_empty(block.get("text")).strip() for block in blocks)
    if has_words:
        return blocks
    return [common.text_block(str_or_empty(message.get("text")) or str_or_empty(message.get("content")))]


def _body(message: Json) -> Json | None:
    files = [*dicts_in(message.get("attachments")), *dicts_in(message.get("files"))]
    attachments: dict[str, Json] = {}
    for file in files:
        name = str_or_empty(file.get("file_name")) or "Pasted text"
        text = str_or_empty(file.get("extracted_content"))
        if name not in attachments:
            attachments[name] = without_empty(name=name, text=text)
        elif text:  # Another file of the same name.
            attachments[f"{name}{len(attachments)}"] = without_empty(name=name, text=text)
    role = "user" if message.get("sender") in ("human", "user") else "assistant"
    return common.message(role, _blocks(message), attachments=list(attachments.values()))


def _read(record: Json) -> Iterator[Conversation]:
    nodes: dict[str, Json] = {}
    for position, message in enumerate(dicts_in(record["chat_messages"])):
        key = first_id(message.get("uuid"))
        nodes[key if key and key not in nodes else f"@{position}"] = message
    parents = {key: first_id(message.get("parent_message_uuid")) for key, message in nodes.items()}
    times = {key: parse_time(message.get("created_at")) for key, message in nodes.items()}
    path = common.active_path(parents, first_id(record.get("current_leaf_message_uuid")), times)
    yield Conversation(
        [Turn(body, outside_id=key, occurred_at=times[key]) for key in path if (body := _body(nodes[key]))],
        **common.known_by(first_id(record.get("uuid"))),
        title=str_or_empty(record.get("name")).strip() or None,
        started_at=parse_time(record.get("created_at")) or next(filter(None, map(times.get, path)), None),
        metadata=without_empty(model=record.get("model")),
        left_on_branches=len(nodes) - len(path),
    )


FORMAT = Format(
    "claude", "Claude export", lambda record: isinstance(dict_or_empty(record).get("chat_messages"), list), _read
)
