"""Parses Claude Code's session logs: a line for each of Anthropic's messages, among lines of bookkeeping."""

import re
from collections.abc import Iterator

from connectors.imports.conversation import Conversation, Format, Turn
from connectors.imports.files.formats import common, injected
from connectors.imports.files.logs.entries import Entry, Groups, Log
from memoryui.lib.coerce import Json, dict_or_empty, first_id, parse_time, str_or_empty, without_empty
from sessions.identity import anonymous_in
from sessions.messages.parser import message_of

_ELEMENTS = injected.elements(
    "system-reminder",
    "command-(?:name|message|args|contents)",
    "local-command-[a-z]+",
    "bash-(?:input|stdout|stderr)",
    "ide_[a-z_]+",
    "[a-z-]+-hook",
    "[a-z]+-notification",
    "teammate-message",
)
_AUTOMATIC = re.compile(
    rf"{_ELEMENTS}(?:<bash-stderr>.*)?|\A\[Request interrupted by user[^\]]*\]"
    r"|\A(?:This session is being continued from a previous conversation|Caveat: The messages below were).*",
    re.DOTALL | re.MULTILINE,
)
_AUTOMATIC_FLAGS = ("isMeta", "isCompactSummary", "isSidechain")
_TITLES = ("customTitle", "aiTitle", "summary")
_KEPT = ("uuid", "parentUuid", "leafUuid", "sessionId", "timestamp", "cwd", "gitBranch", *_AUTOMATIC_FLAGS, *_TITLES)


def _session_of(line: Json) -> str | None:
    """Return the id of a line's session. Each sub-agent has a session of its own."""
    session = first_id(line.get("sessionId"), line.get("session_id"))
    if session and line.get("isSidechain") is True:
        return f"{session}:{first_id(line.get('agentId')) or 'sidechain'}"
    return session


def _message_in(line: Json) -> Json | None:
    """Return a line's message. What the user types while the agent works is logged as an attachment."""
    attachment = dict_or_empty(line.get("attachment"))
    if attachment.get("type") == "queued_command" and attachment.get("prompt"):
        return {"role": "user", "content": attachment["prompt"]}
    message = dict_or_empty(line.get("message"))
    if "role" in message or (message and line["type"] in ("user", "assistant")):
        return {"role": line["type"], **message}
    return None


def _entries(line: Json, last: Entry | None) -> list[Entry] | None:
    kind = line.get("type")
    if not isinstance(kind, str):
        return None
    kept = without_empty(**{key: line.get(key) for key in _KEPT}, message=_message_in(line))
    if line.get("parent_tool_use_id"):  # How the command's streamed output marks a sub-agent's lines.
        kept["isSidechain"] = True
    if kind == "summary" and "leafUuid" in line:
        return [Entry(kept)]
    if kind.startswith("file-history-") or (kind == "queue-operation" and "sessionId" in line):
        return []
    is_linked = "sessionId" in line and ("parentUuid" in line or "isSidechain" in line)
    if first_id(line.get("uuid")) and "message" in kept and (is_linked or kind in ("user", "assistant")):
        return [Entry(kept, _session_of(line))]
    if "uuid" in line and is_linked:  # Other lines are kept for their place in the tree.
        is_known = kind in ("system", "attachment", "progress") or (last and kind not in ("user", "assistant"))
        return [Entry(kept, _session_of(line))] if is_known else None
    is_bookkeeping = "sessionId" in line and line.keys().isdisjoint(("message", "messages", "content", "text"))
    if is_bookkeeping and (last is not None or kind in ("custom-title", "ai-title", "permission-mode")):
        return [Entry(kept, _session_of(line))] if any(map(line.get, _TITLES)) else []
    return None


def _turns(uuid: str, line: Json) -> list[Turn]:
    body = line["message"]
    is_automatic = any(line.get(flag) is True for flag in _AUTOMATIC_FLAGS) and message_of(body).role == "user"
    if is_automatic or body.get("model") == "<synthetic>":
        body = injected.as_system(body)
    turn = Turn(body, outside_id=uuid, occurred_at=parse_time(line.get("timestamp")))
    return injected.split(turn, _AUTOMATIC) if body["role"] == "user" else [turn]


def _rewound(lines: dict[str, Json], turns: dict[str, list[Turn]]) -> set[str]:
    """Return the lines that the user went back on: a prompt that a later one replaces, and all that follows from it.

    Other lines that share a parent are no branches, since parallel tool calls are logged in that way too.
    """
    parents = {uuid: first_id(line.get("parentUuid")) for uuid, line in lines.items()}
    prompts = [uuid for uuid in turns if any(message_of(turn.body).role == "user" for turn in turns[uuid])]
    latest = {parents[uuid]: uuid for uuid in prompts}
    rewound = {uuid for uuid in prompts if parents[uuid] and latest[parents[uuid]] != uuid}
    for uuid, parent in parents.items():
        if parent in rewound:
            rewound.add(uuid)
    return rewound


def _title(values: list[Json], lines: dict[str, Json]) -> str | None:
    """Return the session's latest title. A summary counts only if it is of this session."""
    own = [value for value in values if "leafUuid" not in value or first_id(value["leafUuid"]) in lines]
    titles = (str_or_empty(value.get(key)).strip() for key in _TITLES for value in reversed(own))
    return next(filter(None, titles), None)


def _read(groups: Groups) -> Iterator[Conversation]:
    for key, values in groups:
        lines = {uuid: value for value in values if (uuid := first_id(value.get("uuid")))}
        turns = {uuid: _turns(uuid, line) for uuid, line in lines.items() if "message" in line}
        if not turns:
            continue
        rewound = _rewound(lines, turns)
        kept = [turn for uuid in turns if uuid not in rewound for turn in turns[uuid]]
        first = lines[next(iter(turns))]
        session = first_id(first.get("sessionId"))
        yield Conversation(
            list(injected.after_results(kept)),
            **common.known_by(key or None),
            title=_title(values, lines),
            started_at=parse_time(first.get("timestamp")),
            metadata=without_empty(cwd=first.get("cwd"), git_branch=first.get("gitBranch")),
            left_on_branches=len(rewound & turns.keys()),
            parent=(anonymous_in(session), session) if session and session != key else None,
        )


LOG = Log(Format("claude-code", "Claude Code log"), _entries, _read)
