"""Parses the prompts that Google AI Studio saves, into Gemini's contents. A thought, a file and a text are chunks."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, parse_time, str_or_empty, without_empty
from sessions.messages.contents import as_text

_AS_IN_GEMINI = ("executableCode", "codeExecutionResult", "functionCall", "functionResponse")
_LINKS = {"drive": "https://drive.google.com/file/d/", "youtube": "https://www.youtube.com/watch?v="}


def _chunks(record: Any) -> list[Json]:
    return dicts_in(dict_or_empty(dict_or_empty(record).get("chunkedPrompt")).get("chunks"))


def _other_part(key: str, value: Json) -> Json | None:
    """Convert a file or a call in a chunk to a part. Its key gives the kind, as `inlineImage` or `driveAudio` do."""
    if key in _AS_IN_GEMINI:
        return {key: value}
    if key.startswith("inline"):
        return {"inlineData": value}
    for prefix, address in _LINKS.items():
        if key.startswith(prefix):
            link = address + str_or_empty(value.get("id"))
            return {"fileData": without_empty(fileUri=link, displayName=value.get("name"))}
    return None


def _parts(chunk: Json) -> list[Json]:
    """Return a chunk's parts. Its own `parts` repeat its text, in the pieces in which that was streamed."""
    streamed = dicts_in(chunk.get("parts"))
    text = str_or_empty(chunk.get("text"))
    others = [part for key, value in chunk.items() if isinstance(value, dict) and (part := _other_part(key, value))]
    if not text:
        return others or streamed
    thought = {"thought": True} if chunk.get("isThought") else {}
    return [{"text": text, **thought}, *others, *(part for part in streamed if "text" not in part and not others)]


def _turns(record: Json) -> Iterator[Turn]:
    instruction = dict_or_empty(record.get("systemInstruction"))
    if text := as_text(instruction.get("text") or instruction.get("parts") or None):
        yield Turn({"role": "system", "content": text}, outside_id="system")
    for position, chunk in enumerate(_chunks(record)):
        if parts := _parts(chunk):
            body = {"role": "user" if chunk.get("role") == "user" else "model", "parts": parts}
            yield Turn(body, outside_id=f"@{position}", occurred_at=parse_time(chunk.get("createTime")))


def _read(record: Json) -> Iterator[Conversation]:
    turns = list(_turns(record))
    yield Conversation(
        turns,
        # AI Studio writes no id, and gives each chunk its time.
        known_by=[{**turn.body, "time": str(turn.occurred_at)} for turn in turns],
        title=str_or_empty(record.get("displayName") or record.get("title")).strip() or None,
        started_at=parse_time(record.get("createTime")) or common.first_time(turns),
        metadata=without_empty(model=dict_or_empty(record.get("runSettings")).get("model")),
    )


FORMAT = Format("ai-studio", "Google AI Studio prompt", lambda record: bool(_chunks(record)), _read)
