"""Parses the LoCoMo data set: two people who talk over many dated sessions.

Its questions and observations are answer keys, not turns, and are left out.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from connectors.imports.conversation import Conversation, Format, Turn, Unreadable
from memoryui.lib import times
from memoryui.lib.errors import Invalid
from sessions.identity import fingerprint

_SESSION = re.compile(r"session_([0-9]{1,9})")
_TIME_PATTERNS = [f"{clock} on %d {month} %Y" for clock in ("%I:%M %p", "%H:%M") for month in ("%B", "%b")]


def _dialogue(record: Any) -> dict[str, Any] | None:
    """Return the object that holds the speakers and sessions, or None if the record is not LoCoMo's."""
    if not isinstance(record, dict):
        return None
    for holder in (record, record.get("conversation")):
        if isinstance(holder, dict) and "speaker_a" in holder and any(map(_SESSION.fullmatch, holder)):
            return holder
    return None


def _time(value: Any) -> datetime | None:
    if value is None or not (text := " ".join(str(value).replace(",", " ").split())):
        return None
    for pattern in _TIME_PATTERNS:
        with suppress(ValueError):
            return times.from_wire(datetime.strptime(text, pattern).replace(tzinfo=UTC).isoformat())
    try:
        return times.parse_with_offset(text)
    except Invalid:
        raise Invalid(f"Its time, {text[:40]!r}, is neither like '1:56 pm on 8 May, 2023' nor ISO 8601.") from None


def _turn(item: Any, position: int, dialogue_id: str) -> Turn:
    if not (isinstance(item, dict) and isinstance(item.get("speaker"), str) and item["speaker"].strip()):
        raise Invalid(f"Turn {position} names no speaker.")
    text = item.get("text") or ""
    caption = item.get("blip_caption")
    speaker = item["speaker"].strip()
    if not isinstance(text, str):
        raise Invalid(f"The text of turn {position} is not a string.")
    content = f"{text} [image: {caption}]".lstrip() if caption else text
    kept = {key: item[key] for key in ("dia_id", "img_url") if key in item}
    outside_id = item["dia_id"] if isinstance(item.get("dia_id"), str) else None
    return Turn({"role": "user", "name": speaker, "content": content, **kept}, f"{dialogue_id}/{speaker}", outside_id)


def _read(record: dict[str, Any]) -> Iterator[Conversation | Unreadable]:
    dialogue = _dialogue(record) or {}
    sessions = sorted((int(match[1]), key) for key in dialogue if (match := _SESSION.fullmatch(key)))
    speakers = [name.strip() for name in map(dialogue.get, ("speaker_a", "speaker_b")) if isinstance(name, str)]
    # A file without an id is known by how it begins, which a later and longer copy shares.
    opening = dialogue[sessions[0][1]]
    first_turn = opening[:1] if isinstance(opening, list) else None
    dialogue_id = str(record.get("sample_id") or f"dialogue-{fingerprint([speakers, first_turn])[:8]}")
    for number, key in sessions:
        try:
            if not isinstance(dialogue[key], list):
                raise Invalid("It is not a list of turns.")
            turns = [_turn(item, position, dialogue_id) for position, item in enumerate(dialogue[key], 1)]
            started_at = _time(dialogue.get(f"{key}_date_time"))
        except Invalid as error:
            yield Unreadable(f"{key}: {error.message}")
            continue
        people = [*(f"{dialogue_id}/{name}" for name in speakers), *(turn.person or "" for turn in turns)]
        yield Conversation(
            turns,
            outside_id=f"{dialogue_id}/{key}",
            people=list(dict.fromkeys(people)),
            title=f"{' and '.join(speakers)}, session {number}",
            started_at=started_at,
            metadata={"dialogue": dialogue_id, "session": number},
        )


FORMAT = Format("locomo", "LoCoMo", lambda record: _dialogue(record) is not None, _read)
