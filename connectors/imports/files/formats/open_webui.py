"""Parses Open WebUI's export: a tree under `history`, with reasoning and tool calls in `output` or in the text."""

import html
import re
from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common
from connectors.imports.files.formats.common import text_block
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, parse_time, str_or_empty, without_empty
from memoryui.lib.errors import Invalid

_DETAILS = re.compile(
    r'<details\s+type="(reasoning|tool_calls)"((?:"[^"]*+"|[^">])*+)>(.*?)(?:</details>|\Z)', re.DOTALL
)
_SUMMARY = re.compile(r"\s*<summary>.*?</summary>", re.DOTALL)
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')


def _chat(record: Any) -> Json | None:
    """Return the object that holds the messages, or None if the record is not Open WebUI's."""
    record = dict_or_empty(record)
    chat = dict_or_empty(record.get("chat"))
    for holder in (chat, record):
        if isinstance(dict_or_empty(holder.get("history")).get("messages"), dict):
            return holder
    return chat if isinstance(chat.get("messages"), list) else None


def _unquoted(text: str) -> str:
    """Unwrap a JSON string, since arguments and results are often JSON text inside one.

    Other text is returned as is.
    """
    try:
        value = exact_json.loads(text)
    except Invalid:
        return text
    return value if isinstance(value, str) else text


def _from_text(content: str) -> Iterator[Json]:
    """Split a reply into blocks at the `<details>` elements that hold its reasoning and tool calls."""
    position = 0
    for match in _DETAILS.finditer(content):
        yield text_block(content[position : match.start()].strip())
        position = match.end()
        inside = html.unescape(_SUMMARY.sub("", match[3], count=1)).strip()
        if match[1] == "reasoning":
            yield {"type": "thinking", "thinking": re.sub(r"(?m)^> ?", "", inside)}
        else:
            given = {name: _unquoted(html.unescape(value)) for name, value in _ATTRIBUTE.findall(match[2])}
            call = without_empty(id=given.get("id"), name=given.get("name"), input=given.get("arguments"))
            yield {"type": "tool_use", **call, **without_empty(content=given.get("result") or _unquoted(inside))}
    yield text_block(content[position:].strip() if position else content)


def _texts(parts: Any) -> str:
    return str_or_empty(parts) or "\n\n".join(str_or_empty(part.get("text")) for part in dicts_in(parts))


def _from_output(items: list[Json]) -> Iterator[Json]:
    """Convert the items of a reply's `output` to blocks, with each result inside its call."""
    results = {first_id(each.get("call_id")): each for each in items if each.get("type") == "function_call_output"}
    for item in items:
        kind = item.get("type")
        call_id = first_id(item.get("call_id"), item.get("id"))
        if kind == "message":
            yield text_block(_texts(item.get("content")))
        elif kind == "reasoning":
            yield {"type": "thinking", "thinking": _texts(item.get("content")) or _texts(item.get("summary"))}
        elif kind == "function_call":
            result = (
                {"content": _texts(results[call_id].get("output")), "status": "complete"} if call_id in results else {}
            )
            yield {
                "type": "tool_use",
                **without_empty(id=call_id, name=item.get("name"), input=item.get("arguments")),
                **result,
            }
        elif kind != "function_call_output":
            yield item


def _body(message: Json) -> Json | None:
    role = str_or_empty(message.get("role"))
    content = message.get("content")
    if output := dicts_in(message.get("output")):
        blocks = list(_from_output(output))
    elif isinstance(content, list):
        blocks = dicts_in(content)
    elif role == "assistant":
        blocks = list(_from_text(str_or_empty(content)))
    else:
        blocks = [text_block(str_or_empty(content))]
    files = [
        {"name": str_or_empty(each.get("name")) or str_or_empty(each.get("type")) or "File"}
        for each in dicts_in(message.get("files"))
    ]
    return common.message(role, blocks, model=message.get("model"), attachments=files)


def _read(record: Json) -> Iterator[Conversation]:
    chat = _chat(record) or {}
    history = dict_or_empty(chat.get("history"))
    nodes = {key: dict_or_empty(node) for key, node in dict_or_empty(history.get("messages")).items()}
    parents = {key: first_id(node.get("parentId")) for key, node in nodes.items()}
    if not nodes:  # `messages` is one path, in order.
        nodes = {first_id(node.get("id")) or f"@{n}": node for n, node in enumerate(dicts_in(chat.get("messages")))}
        parents = dict(zip(nodes, [None, *nodes], strict=False))
    times = {key: parse_time(node.get("timestamp")) for key, node in nodes.items() if str_or_empty(node.get("role"))}
    path = common.active_path(parents, first_id(history.get("currentId")), times)
    first_time = next(filter(None, map(times.get, path)), None)
    yield Conversation(
        [Turn(body, outside_id=key, occurred_at=times[key]) for key in path if (body := _body(nodes[key]))],
        **common.known_by(first_id(record.get("id"), chat.get("id"), *path[:1])),
        title=str_or_empty(record.get("title") or chat.get("title")).strip() or None,
        started_at=parse_time(record.get("created_at")) or first_time or parse_time(chat.get("timestamp")),
        metadata=without_empty(
            tags=dict_or_empty(record.get("meta")).get("tags"), models=chat.get("models"), user_id=record.get("user_id")
        ),
        left_on_branches=len(times) - len(path),
    )


FORMAT = Format("open-webui", "Open WebUI export", lambda record: _chat(record) is not None, _read)
