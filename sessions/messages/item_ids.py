"""Frees a corrected AI SDK message from the items that OpenAI has stored.

For a text with an `itemId`, the SDK sends only a reference to the stored item, so a correction would be lost.
"""

from typing import Any

from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, str_or_empty

_LISTS = ("parts", "content")  # Of a UI message, and of a model message.
_PROVIDER_KEYS = ("providerMetadata", "providerOptions", "callProviderMetadata")


def outdated(before: Json, after: Json) -> set[str]:
    """Return the item ids of the texts in `before` that `after` has changed, removed or freed already."""
    now = _texts(after)
    return {item_id for item_id, texts in _texts(before).items() if now.get(item_id) != texts}


def detached(body: Json, item_ids: set[str], original: Json) -> Json:
    """Return the body without these item ids, and without the reasoning that led to them.

    OpenAI refuses an item whose reasoning is gone, so the rest of that step loses its ids too. The reasoning is looked
    for in the `original` body, since `body` may have lost the text that followed it.
    """
    if not item_ids:
        return body
    changed = dict(body)
    for key in _LISTS:
        if isinstance(body.get(key), list):
            reasoning, dependent = _tied_to(original.get(key), item_ids)
            kept = [block for block in body[key] if _item_id(block) not in reasoning]
            changed[key] = [_without_id(each) if _item_id(each) in item_ids | dependent else each for each in kept]
    return changed


def _tied_to(blocks: Any, item_ids: set[str]) -> tuple[set[str], set[str]]:
    """Return the ids of the reasoning straight before these items, and the ids of what followed that reasoning."""
    runs: list[tuple[list[str], list[Json]]] = [([], [])]  # Each is some reasoning, and the blocks after it.
    for block in dicts_in(blocks):
        is_reasoning = block.get("type") == "reasoning"
        if block.get("type") == "step-start" or (is_reasoning and runs[-1][1]):
            runs.append(([], []))
        if item_id := _item_id(block):
            if is_reasoning:
                runs[-1][0].append(item_id)
            else:
                runs[-1][1].append(block)
    reasoning: set[str] = set()
    dependent: set[str] = set()
    for thoughts, followers in runs:
        if thoughts and followers and _item_id(followers[0]) in item_ids:
            reasoning.update(thoughts)
            # A hosted call is nothing but its stored item.
            dependent.update(_item_id(block) for block in followers if not block.get("providerExecuted"))
    return reasoning, dependent


def _texts(body: Json) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for key in _LISTS:
        for block in dicts_in(body.get(key)):
            if block.get("type") == "text" and (item_id := _item_id(block)):
                found.setdefault(item_id, []).append(block.get("text"))
    return found


def _openai_data(block: Any, key: str) -> Json:
    return dict_or_empty(dict_or_empty(dict_or_empty(block).get(key)).get("openai"))


def _item_id(block: Any) -> str:
    item_ids = (str_or_empty(_openai_data(block, key).get("itemId")) for key in _PROVIDER_KEYS)
    return next(filter(None, item_ids), "")


def _without_id(block: Json) -> Json:
    changed = dict(block)
    for key in _PROVIDER_KEYS:
        data = _openai_data(block, key)
        if "itemId" in data:
            changed[key] = block[key] | {"openai": {name: data[name] for name in data if name != "itemId"}}
    return changed
