"""Parses Codex's rollout logs: a line for each item of the Responses API, among events that repeat them for display."""

import re
from collections.abc import Iterator

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common, injected
from connectors.imports.files.logs.entries import Entry, Groups, Log
from memoryui.lib.coerce import Json, dict_or_empty, first_id, parse_time, str_or_empty, without_empty
from sessions.identity import fingerprint

_ELEMENTS = injected.elements(
    "[a-z_]+_(?:context|instructions|notification)",
    "user_(?:action|shell_command)",
    "turn_aborted",
    "skill",
)
_AUTOMATIC = re.compile(
    rf"{_ELEMENTS}|\A# AGENTS\.md instructions.*"
    r"|\A\s*# (?:Context from my IDE setup|Files mentioned by the user):.*?^## My request for Codex:",
    re.DOTALL | re.MULTILINE,
)
_KEPT = ("response_item", "compacted")


def _entries(line: Json, last: Entry | None) -> list[Entry] | None:
    kind = line.get("type")
    payload = line.get("payload")
    if not isinstance(payload, dict):
        return None
    if kind == "session_meta":
        session = first_id(payload.get("id"))
        if last and session == last.value["payload"].get("forked_from_id"):
            return []  # A fork's log begins with a copy of its original's.
        return [Entry(line, session)]
    if kind in _KEPT:
        return [] if payload.get("type") == "ghost_snapshot" else [Entry(line)]
    if kind == "turn_context":
        return [Entry({"type": kind, "payload": {"model": payload.get("model")}})]
    return [] if kind == "event_msg" or (last and isinstance(kind, str) and "timestamp" in line) else None


def _turns(line: Json, *, is_sub_agent: bool) -> list[Turn]:
    body = line["payload"]
    if line["type"] == "compacted":
        summary = str_or_empty(body.get("message"))
        if not summary:
            return []
        body = injected.as_system({"content": summary})
    elif is_sub_agent and body.get("role") == "user":
        body = injected.as_system(body)
    time = parse_time(line.get("timestamp"))
    # Items have no ids, and a position would shift once a damaged line is mended.
    turn = Turn(body, outside_id=fingerprint([time and time.timestamp(), line["payload"]]), occurred_at=time)
    return injected.split(turn, _AUTOMATIC) if body.get("role") == "user" else [turn]


def _first_payload(lines: list[Json], kind: str) -> Json:
    return next((line["payload"] for line in lines if line["type"] == kind), {})


def _read(groups: Groups) -> Iterator[Conversation]:
    for key, lines in groups:
        session = _first_payload(lines, "session_meta")
        is_sub_agent = "subagent" in dict_or_empty(session.get("source"))
        turns = [turn for line in lines if line["type"] in _KEPT for turn in _turns(line, is_sub_agent=is_sub_agent)]
        yield Conversation(
            list(injected.after_results(turns)),
            **common.known_by(key or None),
            started_at=parse_time(session.get("timestamp")) or common.first_time(turns),
            metadata=without_empty(
                cwd=session.get("cwd"),
                git_branch=dict_or_empty(session.get("git")).get("branch"),
                model=_first_payload(lines, "turn_context").get("model"),
            ),
        )


LOG = Log(Format("codex", "Codex log"), _entries, _read)
