"""Claude's export, and the single conversations that browser extensions save."""

from collections.abc import Iterator

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common
from memoryui.lib.coerce import Json, a_dict, a_text, an_id, dicts, filled, moment

_BOOKKEEPING = ("token_budget",)


def _blocks(said: Json) -> list[Json]:
    """A tool's result goes inside its call, since the export keeps a whole turn in one message."""
    blocks: list[Json] = []
    for block in dicts(said.get("content")):
        kind = block.get("type")
        waiting = [each for each in blocks if each.get("type") == "tool_use" and "status" not in each]
        if kind == "tool_use":
            blocks.append(
                {"type": kind, **filled(id=block.get("id"), name=block.get("name"), input=block.get("input"))}
            )
        elif kind == "tool_result" and waiting:
            call = next((each for each in waiting if each.get("id") == block.get("tool_use_id")), waiting[0])
            call |= {"content": block.get("content"), "status": "errored" if block.get("is_error") else "complete"}
        elif kind not in _BOOKKEEPING:
            blocks.append(block)
    # `text` repeats the blocks, with placeholders for some of them, so it counts only where they hold no words.
    has_words = any(block.get("type") != "text" or a_text(block.get("text")).strip() for block in blocks)
    return blocks if has_words else [common.text_block(a_text(said.get("text")) or a_text(said.get("content")))]


def _body(said: Json) -> Json | None:
    files = [*dicts(said.get("attachments")), *dicts(said.get("files"))]
    attachments: dict[str, Json] = {}
    for file in files:
        name = a_text(file.get("file_name")) or "Pasted text"
        if (text := a_text(file.get("extracted_content"))) or name not in attachments:
            attachments[f"{name}{len(attachments) if name in attachments else ''}"] = filled(name=name, text=text)
    role = "user" if said.get("sender") in ("human", "user") else "assistant"
    return common.message(role, _blocks(said), attachments=list(attachments.values()))


def _read(record: Json) -> Iterator[Conversation]:
    nodes: dict[str, Json] = {}
    for position, said in enumerate(dicts(record["chat_messages"])):
        key = an_id(said.get("uuid"))
        nodes[key if key and key not in nodes else f"@{position}"] = said
    parents = {key: an_id(said.get("parent_message_uuid")) for key, said in nodes.items()}
    times = {key: moment(said.get("created_at")) for key, said in nodes.items()}
    path = common.active_path(parents, an_id(record.get("current_leaf_message_uuid")), times)
    yield Conversation(
        [Turn(body, outside_id=key, occurred_at=times[key]) for key in path if (body := _body(nodes[key]))],
        **common.known_by(an_id(record.get("uuid"))),
        title=a_text(record.get("name")).strip() or None,
        started_at=moment(record.get("created_at")) or next(filter(None, map(times.get, path)), None),
        metadata=filled(model=record.get("model")),
        left_on_branches=len(nodes) - len(path),
    )


FORMAT = Format("claude", "Claude export", lambda record: isinstance(a_dict(record).get("chat_messages"), list), _read)
