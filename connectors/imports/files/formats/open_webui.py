"""Open WebUI's export: a tree under `history`, with reasoning and tool calls in `output` or written into the text."""

import html
import re
from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common
from connectors.imports.files.formats.common import text_block
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, a_dict, a_text, an_id, dicts, filled, moment
from memoryui.lib.errors import Invalid

_DETAILS = re.compile(
    r'<details\s+type="(reasoning|tool_calls)"((?:"[^"]*+"|[^">])*+)>(.*?)(?:</details>|\Z)', re.DOTALL
)
_SUMMARY = re.compile(r"\s*<summary>.*?</summary>", re.DOTALL)
_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')


def _chat(record: Any) -> Json | None:
    record = a_dict(record)
    chat = a_dict(record.get("chat"))
    has_tree = (each for each in (chat, record) if isinstance(a_dict(each.get("history")).get("messages"), dict))
    return next(has_tree, chat if isinstance(chat.get("messages"), list) else None)


def _unquoted(text: str) -> str:
    """Arguments and results are often JSON text inside a JSON string."""
    try:
        return value if isinstance(value := exact_json.loads(text), str) else text
    except Invalid:
        return text


def _from_text(content: str) -> Iterator[Json]:
    position = 0
    for match in _DETAILS.finditer(content):
        yield text_block(content[position : match.start()].strip())
        position, inside = match.end(), html.unescape(_SUMMARY.sub("", match[3], count=1)).strip()
        if match[1] == "reasoning":
            yield {"type": "thinking", "thinking": re.sub(r"(?m)^> ?", "", inside)}
        else:
            given = {name: _unquoted(html.unescape(value)) for name, value in _ATTRIBUTE.findall(match[2])}
            call = filled(id=given.get("id"), name=given.get("name"), input=given.get("arguments"))
            yield {"type": "tool_use", **call, **filled(content=given.get("result") or _unquoted(inside))}
    yield text_block(content[position:].strip() if position else content)


def _texts(parts: Any) -> str:
    return a_text(parts) or "\n\n".join(a_text(part.get("text")) for part in dicts(parts))


def _from_output(items: list[Json]) -> Iterator[Json]:
    results = {an_id(each.get("call_id")): each for each in items if each.get("type") == "function_call_output"}
    for item in items:
        kind, call_id = item.get("type"), an_id(item.get("call_id"), item.get("id"))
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
                **filled(id=call_id, name=item.get("name"), input=item.get("arguments")),
                **result,
            }
        elif kind != "function_call_output":
            yield item


def _body(said: Json) -> Json | None:
    role, content = a_text(said.get("role")), said.get("content")
    if output := dicts(said.get("output")):
        blocks = list(_from_output(output))
    elif isinstance(content, list):
        blocks = dicts(content)
    else:
        blocks = list(_from_text(a_text(content))) if role == "assistant" else [text_block(a_text(content))]
    files = [
        {"name": a_text(each.get("name")) or a_text(each.get("type")) or "File"} for each in dicts(said.get("files"))
    ]
    return common.message(role, blocks, model=said.get("model"), attachments=files)


def _read(record: Json) -> Iterator[Conversation]:
    chat = _chat(record) or {}
    history = a_dict(chat.get("history"))
    nodes = {key: a_dict(node) for key, node in a_dict(history.get("messages")).items()}
    parents = {key: an_id(node.get("parentId")) for key, node in nodes.items()}
    if not nodes:  # `messages` is one path, in order.
        nodes = {an_id(node.get("id")) or f"@{n}": node for n, node in enumerate(dicts(chat.get("messages")))}
        parents = dict(zip(nodes, [None, *nodes], strict=False))
    times = {key: moment(node.get("timestamp")) for key, node in nodes.items() if a_text(node.get("role"))}
    path = common.active_path(parents, an_id(history.get("currentId")), times)
    first_time = next(filter(None, map(times.get, path)), None)
    yield Conversation(
        [Turn(body, outside_id=key, occurred_at=times[key]) for key in path if (body := _body(nodes[key]))],
        **common.known_by(an_id(record.get("id"), chat.get("id"), *path[:1])),
        title=a_text(record.get("title") or chat.get("title")).strip() or None,
        started_at=moment(record.get("created_at")) or first_time or moment(chat.get("timestamp")),
        metadata=filled(
            tags=a_dict(record.get("meta")).get("tags"), models=chat.get("models"), user_id=record.get("user_id")
        ),
        left_on_branches=len(times) - len(path),
    )


FORMAT = Format("open-webui", "Open WebUI export", lambda record: _chat(record) is not None, _read)
