"""Helpers that the format parsers share: building message bodies, and finding the active branch of a tree.

No export has a published schema, so any field may be missing or of another type.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from connectors.imports.conversation import Turn
from memoryui.lib.coerce import Json, str_or_empty, without_empty
from memoryui.lib.text import is_blank

_UNIQUE_FROM = 20  # Characters. A shorter id was counted or typed, not drawn at random.


def known_by(identity: str | None) -> Json:
    """Return the `outside_id` and `id_is_local` arguments of a `Conversation` with this id."""
    return {"outside_id": identity, "id_is_local": identity is not None and len(identity) < _UNIQUE_FROM}


def first_time(turns: Iterable[Turn]) -> datetime | None:
    """Return the time of the first turn that has one."""
    return next((turn.occurred_at for turn in turns if turn.occurred_at), None)


def text_block(text: str) -> Json:
    return {"type": "text", "text": text}


def message(role: str, blocks: Iterable[Json], **more: Any) -> Json | None:
    """Build an event body, with plain text as its content wherever it can be. Return None if it holds nothing."""
    kept = [block for block in blocks if block.get("type") not in ("text", "thinking") or not _is_blank(block)]
    thoughts = [block["thinking"] for block in kept if block.get("type") == "thinking"]
    shown = [block for block in kept if block.get("type") != "thinking"]
    if all(block.get("type") == "text" for block in shown):
        content = "\n\n".join(block["text"] for block in shown)
        body = {"role": role, "content": content, **without_empty(reasoning_content="\n\n".join(thoughts))}
    else:
        body = {"role": role, "content": kept}
    if not (kept or more.get("attachments") or more.get("tool_calls")):
        return None
    return {**body, **without_empty(**more)}


def _is_blank(block: Json) -> bool:
    return is_blank(str_or_empty(block.get(block["type"])))


def active_path(
    parents: dict[str, str | None], leaf: str | None, message_times: dict[str, datetime | None]
) -> list[str]:
    """Return the ids of the messages from the root to the active leaf.

    `parents` has every node, in the file's order. `message_times` has the times of those that hold a message.
    """
    linked = {node: parent for node, parent in parents.items() if parent in parents and parent != node}
    if not linked:
        timed = {node: time for node, time in message_times.items() if time}
        return sorted(timed, key=timed.__getitem__) if len(timed) == len(message_times) else list(message_times)
    inner = set(linked.values())
    if leaf not in linked and not (leaf in message_times and leaf in inner):
        # The file names no usable leaf, so the latest one is taken.
        leaves = [
            node for node in linked if node not in inner and (node in message_times or linked[node] in message_times)
        ]
        leaves = leaves or list(linked)
        never = datetime.min.replace(tzinfo=UTC)
        leaf = max(
            reversed(leaves), key=lambda node: message_times.get(node) or message_times.get(linked[node] or "") or never
        )
    path: dict[str, None] = {}
    while leaf is not None and leaf not in path:
        path[leaf] = None
        leaf = linked.get(leaf)
    return [node for node in reversed(path) if node in message_times]
