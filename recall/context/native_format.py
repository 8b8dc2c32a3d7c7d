"""Writes a prompt as the stored bodies, changed only where their own provider would refuse them."""

from dataclasses import dataclass, field
from typing import Any

from memoryui.lib.coerce import Json, dict_or_empty
from memoryui.lib.text import is_blank
from recall.context import chat_format
from recall.context.entries import MAX_CALL_ID, Call, Entry, signature_paths
from recall.context.message_groups import MessageGroup
from sessions.messages import body_paths
from sessions.messages.parts import Attachment, Marker, Part, Path, Reasoning, Text, ToolCall, ToolResult
from sessions.messages.shapes import anthropic, gemini, openai_chat, responses

_ID_KEYS = ("id", "call_id", "callId", "tool_call_id", "tool_use_id", "toolCallId", "toolUseId")
_ID_HOLDERS = (
    "toolUse",
    "toolResult",
    "functionCall",
    "functionResponse",
    "function_call",
    "function_response",
    "toolInvocation",
    "additional_kwargs",
)
_ANY_LENGTH = 1000


@dataclass
class Piece:
    """The parts of one body that go into the prompt. Its results may go with one group, and its text with another."""

    group: MessageGroup
    entry: Entry
    parts: list[Part]
    changes: dict[Path, Any] = field(default_factory=dict)


def pieces_of(groups: list[MessageGroup]) -> list[Piece]:
    """Return what the prompt holds of each body, in order: a turn, and then the results of its calls."""
    pieces: list[Piece] = []
    used_ids: set[str] = set()
    for group in groups:
        own = {entry: Piece(group, entry, _own_parts(group, entry)) for entry in group.entries}
        own |= {entry: Piece(group, entry, _results_in(group, entry)) for entry in group.result_entries}
        _mend_calls(group, own, used_ids)
        for piece in own.values():
            if pieces and pieces[-1].entry.event.sequence == piece.entry.event.sequence:
                _absorb(pieces[-1], piece)
            elif _is_worth_sending(piece):
                pieces.append(piece)
    return pieces


def _absorb(first: Piece, second: Piece) -> None:
    """Join two pieces of one body. They may have been read separately, so their parts are matched by path."""
    paths = {part.path for part in (*first.parts, *second.parts)}
    first.parts = [part for part in first.entry.message.parts if part.path in paths]
    first.changes |= second.changes


def _own_parts(group: MessageGroup, entry: Entry) -> list[Part]:
    """Return the parts of a turn's entry that can be sent."""
    paired = group.answered_parts
    parts = entry.message.parts
    if group.is_answer_only:
        last_step = {id(part) for part in chat_format.steps_of(group.entries, group.calls)[-1].parts}
        parts = [part for part in parts if id(part) in last_step and isinstance(part, Text | Attachment)]
    kept: list[Part] = []
    for part in parts:
        is_unpaired = isinstance(part, ToolCall | ToolResult) and not part.is_hosted and id(part) not in paired
        if not is_unpaired and part.path not in entry.expired and not _is_empty_block(entry, part):
            kept.append(part)
    return kept


def _is_empty_block(entry: Entry, part: Part) -> bool:
    """Whether a part is a block of no text, which providers refuse. Gemini may put its signature on one."""
    if not isinstance(part, Text) or not is_blank(part.text) or _block_path(entry, part) is None:
        return False
    kept = [each.path for each in entry.signatures if each.path not in entry.expired]
    return not any(path[:-1] == part.path[:-1] for path in kept)


def _results_in(group: MessageGroup, entry: Entry) -> list[Part]:
    results = group.answered_parts
    # A tool's message is no turn of its own, so whatever else it holds goes with its results.
    with_the_rest = entry.message.role == "tool"
    parts = entry.message.parts
    return [part for part in parts if id(part) in results or (with_the_rest and not isinstance(part, ToolResult))]


def _is_worth_sending(piece: Piece) -> bool:
    return any(not (isinstance(part, Marker) and part.path) for part in piece.parts)


def _mend_calls(group: MessageGroup, pieces: dict[Entry, Piece], used_ids: set[str]) -> None:
    """Note a new id for each call that needs one, and move a signature from a call that is left out to the next."""
    for position, call in enumerate(group.answered):
        if not call.has_id or call.result is None or call.result_entry is None:
            continue
        is_chat = call.entry.message.shape == openai_chat.NAME
        call_id = call.unique_id(position, used_ids, MAX_CALL_ID if is_chat else _ANY_LENGTH)
        for entry, part in ((call.entry, call.part), (call.result_entry, call.result)):
            if call_id != call.part.id:
                pieces[entry].changes |= dict.fromkeys(_id_paths(entry.event.body, part.path, call), call_id)
        if is_chat and call.result.call_id.startswith("name:") and not call.result.path:
            pieces[call.result_entry].changes["tool_call_id",] = call_id
    for call, (holder, path) in signature_paths([] if group.is_answer_only else group.calls).items():
        key = path[len(holder.part.path)]
        if holder is not call and key not in _ID_HOLDERS:
            signature = body_paths.value_at(holder.entry.event.body, (*holder.part.path, key))
            pieces[call.entry].changes[*call.part.path, key] = signature


def _id_paths(body: Json, block: Path, call: Call) -> list[Path]:
    """Return where a call's id stands in a block. The id that was read may be only the start of a very long one."""
    holders = [block, *((*block, key) for key in _ID_HOLDERS)]
    paths = [(*holder, key) for holder in holders for key in _ID_KEYS]
    return [path for path in paths if str(body_paths.value_at(body, path) or "")[:255] == call.part.id]


def _block_path(entry: Entry, part: Part) -> Path | None:
    """Return what to remove in order to leave a part out. None for a text that is no block of a list."""
    if not isinstance(part, Text):
        return part.path
    for path in (part.path, part.path[:-1]):
        if path and isinstance(path[-1], int):
            return path
    return None


def body_of(piece: Piece) -> Json:
    """Return a piece's body, without the parts and signatures that are left out."""
    entry = piece.entry
    body = entry.event.body
    for path, value in piece.changes.items():
        body = body_paths.replaced(body, path, value)
    held = {id(part) for part in piece.parts}
    left_out = [_block_path(entry, part) or () for part in entry.message.parts if id(part) not in held]
    body = body_paths.without(body, [*left_out, *entry.expired])
    if body.get("tool_calls") == [] and entry.event.body["tool_calls"]:
        body = body_paths.without(body, [("tool_calls",)])
        if any(isinstance(part, Text) and part.path[0] == "tool_calls" for part in piece.parts):
            body["content"] = entry.message.own_text  # The call only wrapped the answer.
    if ("id",) in entry.expired and entry.message.shape == responses.NAME and "role" in body:
        # Without its id, a reply has the form of an input message.
        return {**body_paths.without(body, [("status",)]), "content": entry.message.own_text}
    return body


def messages_of(pieces: list[Piece]) -> list[Json]:
    """Return the pieces' bodies. Those that their provider wants in one message are joined."""
    messages: list[Json] = []
    for index, piece in enumerate(pieces):
        body = body_of(piece)
        key = _joining_key(messages[-1], body, pieces[index - 1], piece) if index else None
        if key:
            earlier = messages.pop()
            body = {**earlier, key: [*earlier[key], *body[key]]}
        if piece.entry.message.shape == anthropic.NAME and isinstance(body.get("content"), list):
            body = {**body, "content": sorted(body["content"], key=_is_no_result)}
        messages.append(body)
    return messages


def _is_no_result(block: Any) -> bool:
    return dict_or_empty(block).get("type") != "tool_result"


def _joining_key(first: Json, second: Json, before: Piece, piece: Piece) -> str | None:
    """Return the key of the lists to join, if two bodies must be one message.

    Parallel calls are one message and their results the next. Bedrock also wants the roles to alternate.
    """
    if "role" not in first or first["role"] != second.get("role"):
        return None
    is_one_turn = before.group is piece.group
    has_calls = all(any(isinstance(part, ToolCall) for part in each.parts) for each in (before, piece))
    if is_one_turn and has_calls and _are_lists(first, second, "tool_calls"):
        return None if second.get("content") else "tool_calls"
    if is_one_turn and piece.entry.message.shape == gemini.NAME and _are_lists(first, second, "parts"):
        return "parts"
    if not _are_lists(first, second, "content"):
        return None
    is_bedrock = all(isinstance(block, dict) and "type" not in block for block in first["content"] + second["content"])
    has_blocks = any(isinstance(part, Reasoning | ToolCall | ToolResult) and part.path for part in before.parts)
    return "content" if is_bedrock or (is_one_turn and has_blocks) else None


def _are_lists(first: Json, second: Json, key: str) -> bool:
    return isinstance(first.get(key), list) and isinstance(second.get(key), list)
