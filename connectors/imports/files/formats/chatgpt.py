"""Parses ChatGPT's export: a tree of nodes, in which edits and regenerated replies are siblings."""

import re
from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common
from connectors.imports.files.formats.common import text_block
from memoryui.lib.coerce import (
    Json,
    dict_or_empty,
    dicts_in,
    first_id,
    list_or_empty,
    parse_time,
    str_or_empty,
    without_empty,
)
from sessions.messages.blocks import parsed
from sessions.messages.langchain import tool_call

# With a dagger only: Chinese and Japanese use the same brackets for ordinary emphasis.
_CITATION = re.compile("【[^【】†]{0,40}†[^【】]{0,300}】|\ue200[^\ue200\ue201]*\ue201|\ue203|\ue204|\ue206")
_TEXT_KEYS = ("text", "result", "summary", "content")


def _citation_replacement(citation: re.Match[str]) -> str:
    """Return the text that replaces a citation marker: the name of the entity inside it, or nothing."""
    kind, _, rest = citation[0].strip("\ue200\ue201").partition("\ue202")
    details = list_or_empty(parsed(rest)) if kind == "entity" else []
    return str_or_empty(details[1]) if len(details) > 1 else ""


def _part(part: Any) -> Json:
    if not isinstance(part, dict):
        return text_block(str_or_empty(part))
    kind = str_or_empty(part.get("content_type"))
    if isinstance(part.get("text"), str):
        return text_block(part["text"])
    media = next((name for name in ("image", "audio") if name in kind), "unknown")
    return {**part, "type": media}


def _blocks(content: Json) -> list[Json]:
    kind = content.get("content_type")
    if kind in ("thoughts", "reasoning_recap"):
        thoughts = [content.get("content"), *(each.get("content") for each in dicts_in(content.get("thoughts")))]
        return [{"type": "thinking", "thinking": str_or_empty(each)} for each in thoughts]
    if kind == "user_editable_context":
        return [text_block(str_or_empty(content.get(key))) for key in ("user_profile", "user_instructions")]
    if isinstance(content.get("parts"), list):
        return [_part(part) for part in content["parts"]]
    if text := next(filter(None, (str_or_empty(content.get(key)) for key in _TEXT_KEYS)), None):
        return [text_block(text)]
    return [{**content, "type": "unknown"}] if without_empty(**content).keys() - {"content_type", "language"} else []


def _body(node_id: str, message: Json, last_call: str | None, default_model: Any) -> Json | None:
    """Convert a node's message to an event body, or None if it is empty.

    `last_call` is the id of the open tool call.
    """
    author = dict_or_empty(message.get("author"))
    metadata = dict_or_empty(message.get("metadata"))
    content = message["content"] if isinstance(message.get("content"), dict) else {"text": message.get("content")}
    role = str_or_empty(author.get("role") or message.get("role"))
    blocks = _blocks(content)
    if role == "tool":
        link = {"tool_call_id": last_call, "name": author.get("name")} if last_call else {"tool": author.get("name")}
        body = common.message("tool", blocks or [{"type": "unknown", **content}], **link, url=content.get("url"))
        if body is None and last_call:  # An empty result still answers its call.
            return {"role": "tool", "content": "", **without_empty(**link)}
        return body
    if role == "assistant" and message.get("recipient") not in (None, "", "all"):
        call = tool_call(node_id, message["recipient"], "\n".join(str_or_empty(block.get("text")) for block in blocks))
        return {"role": role, "content": None, "tool_calls": [call]}
    is_context = str_or_empty(content.get("content_type")).endswith("editable_context")
    if metadata.get("is_visually_hidden_from_conversation") or is_context:
        return common.message("system", blocks, hidden=True)
    if role == "user":
        return common.message(
            role,
            blocks,
            attachments=[without_empty(name=each.get("name")) for each in dicts_in(metadata.get("attachments"))],
        )
    texts = [block for block in blocks if block["type"] == "text"]
    citations = [found for block in texts for found in _CITATION.findall(block["text"]) if len(found) > 1]
    for block in texts:
        block["text"] = _CITATION.sub(_citation_replacement, block["text"])
    model = (metadata.get("model_slug") or default_model) if role == "assistant" else None
    return common.message(role or "assistant", blocks, model=model, citations=citations)


def _read(record: Json) -> Iterator[Conversation]:
    nodes = {key: dict_or_empty(node) for key, node in record["mapping"].items()}
    by_children = {
        child: key for key, node in nodes.items() for child in list_or_empty(node.get("children")) if first_id(child)
    }
    parents = {key: first_id(node.get("parent"), by_children.get(key)) for key, node in nodes.items()}
    times = {
        key: parse_time(message.get("create_time"))
        for key, node in nodes.items()
        if (message := dict_or_empty(node.get("message")))
    }
    path = common.active_path(parents, first_id(record.get("current_node")), times)
    turns = []
    last_call = None
    for key in path:
        if body := _body(key, nodes[key]["message"], last_call, record.get("default_model_slug")):
            turns.append(Turn(body, outside_id=key, occurred_at=times[key]))
            if "tool_calls" in body:
                last_call = key
            elif body["role"] == "user":
                last_call = None
    started_at = parse_time(record.get("create_time")) or next(filter(None, map(times.get, path)), None)
    by_time = str(int(started_at.timestamp())) if started_at else None
    yield Conversation(
        turns,
        **common.known_by(first_id(record.get("conversation_id"), record.get("id"), by_time)),
        title=str_or_empty(record.get("title")).strip() or None,
        started_at=started_at,
        metadata=without_empty(model=record.get("default_model_slug")),
        left_on_branches=len(times) - len(path),
        off_record=record.get("is_do_not_remember") is True,
    )


FORMAT = Format(
    "chatgpt", "ChatGPT export", lambda record: isinstance(dict_or_empty(record).get("mapping"), dict), _read
)
