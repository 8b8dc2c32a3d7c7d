"""Parses LibreChat's export: a tree of messages, nested under `children` or listed with their parents' ids."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, parse_time, str_or_empty, without_empty


def _roots(record: Any) -> list[Json]:
    record = dict_or_empty(record)
    return dicts_in(record.get("messagesTree")) or dicts_in(record.get("messages"))


def _matches(record: Any) -> bool:
    return any("isCreatedByUser" in message for message in _roots(record))


def _walk(roots: list[Json]) -> Iterator[tuple[str, str | None, Json]]:
    """Yield each message of the tree after its id and its parent's id, parents first."""
    waiting: list[tuple[str | None, Json]] = [(None, root) for root in reversed(roots)]
    count = 0
    while waiting:
        parent, message = waiting.pop()
        key = first_id(message.get("messageId")) or f"@{count}"
        count += 1
        yield key, parent or first_id(message.get("parentMessageId")), message
        waiting += [(key, child) for child in reversed(dicts_in(message.get("children")))]


def _block(part: Json) -> Json:
    """Convert a content part, which holds its value under a key named like its type."""
    kind = str_or_empty(part.get("type"))
    value = part.get(kind)
    text = str_or_empty(value) or str_or_empty(dict_or_empty(value).get("value"))
    if kind == "text":
        return common.text_block(text)
    if kind == "think":
        return {"type": "thinking", "thinking": text}
    if kind == "tool_call" and isinstance(value, dict):
        function = dict_or_empty(value.get("function")) or value
        arguments = function.get("args", function.get("arguments"))
        call = without_empty(id=value.get("id"), name=function.get("name"), input=arguments)
        result = {} if function.get("output") is None else {"content": function["output"], "status": "complete"}
        return {"type": "tool_use", **call, **result}
    return part


def _body(message: Json) -> Json | None:
    blocks = [_block(part) for part in dicts_in(message.get("content"))]
    if not any(block.get("text") for block in blocks):
        blocks.append(common.text_block(str_or_empty(message.get("text"))))
    files = [{"name": str_or_empty(file.get("filename")) or "File"} for file in dicts_in(message.get("files"))]
    if message.get("isCreatedByUser"):
        return common.message("user", blocks, attachments=files)
    if message.get("error") is True:  # The app's notice of a failure, and not the model's words.
        return common.message("system", blocks, automatic=True)
    return common.message("assistant", blocks, attachments=files, model=message.get("model"))


def _read(record: Json) -> Iterator[Conversation]:
    tree = list(_walk(_roots(record)))
    nodes = {key: message for key, _, message in tree}
    times = {key: parse_time(message.get("createdAt")) for key, message in nodes.items()}
    path = common.active_path({key: parent for key, parent, _ in tree}, None, times)
    turns = [Turn(body, outside_id=key, occurred_at=times[key]) for key in path if (body := _body(nodes[key]))]
    model = dict_or_empty(record.get("options")).get("model")
    yield Conversation(
        turns,
        **common.known_by(first_id(record.get("conversationId"))),
        title=str_or_empty(record.get("title")).strip() or None,
        started_at=common.first_time(turns),
        metadata=without_empty(endpoint=record.get("endpoint"), model=model),
        left_on_branches=len(nodes) - len(path),
    )


FORMAT = Format("librechat", "LibreChat export", _matches, _read)
