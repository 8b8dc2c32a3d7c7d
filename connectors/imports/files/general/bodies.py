"""Builds bodies that the shape readers know, from a message that a file spells in its own way."""

from typing import Any

from connectors.imports.files.general import fields, tools
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, list_or_empty, without_empty
from sessions.messages.blocks import parsed, type_of
from sessions.messages.contents import read_blocks
from sessions.messages.parts import Unknown

REASONING = ("reasoningcontent", "reasoningtext", "reasoning", "thinking", "thought")
_WORDS = (*fields.BODY, *fields.ANSWER, *fields.USERS_TEXT)
_MAX_NESTING = 5


def is_known(content: Any) -> bool:
    """Return whether the shape readers know every block of the content."""
    return not any(isinstance(part, Unknown) for part in read_blocks(content, ()))


def content_of(value: Any, depth: int = 0) -> str | list[Any] | None:
    """Return a value as a text or a list of blocks, or None if it holds no words. Unknown blocks stay as they are."""
    if isinstance(value, str):
        held = dicts_in(parsed(value))
        if held and is_known(held):
            return held
        return value
    if isinstance(value, dict) and depth < _MAX_NESTING:
        for each in fields.values_for(value, _WORDS):
            if content := content_of(each, depth + 1):
                return content
    if isinstance(value, list) and depth < _MAX_NESTING:
        blocks = [block for each in value for block in _blocks(each, depth)]
        if len({isinstance(each, str) for each in value}) == 2 and all(map(_is_text, blocks)):
            return "".join(each if isinstance(each, str) else each["text"] for each in blocks)  # Runs of styled text.
        return blocks if any(is_known([block]) or _is_unread_tool_use(block) for block in blocks) else None
    return None


def _is_text(block: Any) -> bool:
    return isinstance(block, str) or (isinstance(block, dict) and isinstance(block.get("text"), str))


def _blocks(block: Any, depth: int) -> list[Any]:
    """Return a block in a shape that is known if it can be, or the blocks that it only wraps."""
    held = dicts_in(dict_or_empty(block).get("content"))
    if held and not is_known(block) and not fields.id_under(block, tools.CALL_ID) and all(map(is_known, held)):
        return held
    return [_block(block, depth)]


def _block(block: Any, depth: int) -> Any:
    if not isinstance(block, dict) or is_known(block):
        return block
    kind = type_of(block) or type_of(block, "kind")
    text = content_of(block, depth + 1)
    is_words = not kind or "text" in kind or "markdown" in kind or "text" in block or kind in ("request", "response")
    if isinstance(text, str) and ("think" in kind or "reason" in kind):
        return {"type": "reasoning", "text": text}
    return {"type": "text", "text": text} if isinstance(text, str) and is_words else block


def has_unread_blocks(content: Any) -> bool:
    """Return whether a list has texts, calls or results that the shape readers would miss as it stands."""
    return any(_is_unread_tool_use(block) or _blocks(block, 0) != [block] for block in dicts_in(content))


def _is_unread_tool_use(block: Any) -> bool:
    return tools.is_unread_call(block) or tools.is_unread_result(block)


def build(role: str, content: Any, rest: Json, name: str = "") -> list[Json]:
    """Return a message's body, and one for each tool result that it holds. Other fields go under `metadata`."""
    rest = dict(rest)
    blocks = list_or_empty(content)
    calls, results = tools.convert([*filter(tools.is_unread_call, blocks), *tools.take_calls(rest)])
    results += [tools.result_body(block) for block in blocks if tools.is_unread_result(block)]
    if calls and not results:
        results = tools.take_results(rest, calls)
    after = []
    if positions := [position for position, block in enumerate(blocks) if _is_unread_tool_use(block)]:
        end = positions[-1] + 1 if results else len(blocks)  # What follows a result was said after it.
        content = [block for block in blocks[:end] if not _is_unread_tool_use(block)] or None
        after = [{"role": role, "content": blocks[end:]}] if blocks[end:] else []
    thought_key = next((key for key in fields.keys_for(rest, REASONING) if isinstance(rest[key], str)), None)
    beside = without_empty(
        name=name,
        reasoning_content=thought_key and rest.pop(thought_key),
        tool_calls=calls,
        tool_call_id=fields.id_under(rest, tools.CALL_ID) if role == "tool" else None,
        metadata=without_empty(**rest),
    )
    own = [] if results and not (content or calls) else [{"role": role, "content": content, **beside}]
    return [*own, *results, *after]
