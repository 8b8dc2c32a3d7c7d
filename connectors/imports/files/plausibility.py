"""Warns when what was read from a file looks wrong, and names the option that mends it.

A warning quotes nothing from the file, so redaction and erasure need not reach it.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from connectors.imports.conversation import Conversation, ParsedItem
from connectors.imports.files.general import fields
from connectors.imports.files.general.entries import ROLES
from connectors.imports.files.tables import layouts
from connectors.imports.pipeline import is_importable
from connectors.imports.report import Report
from memoryui.lib.coerce import Json, dict_or_empty, parse_time

_CONVERSATIONS = 200  # So many of the first conversations are looked at, and so many messages of each.
_DATE = re.compile(r"\s*(\d{4}-\d\d-\d\d|\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4})([ T,]|$)")
_OTHER_LIST = "Choose another list in the preview, or with --list (--list auto searches the file)."
_SYMPTOMS = {
    "single": "Every session has only one message.",
    "times": "The file has times that were not used, so these messages get the time of the import.",
    "one_sided": "Nobody but the user speaks.",
    "no_user": "The user never speaks.",
    "unknown": "Most messages have a shape or a role that MemoryUI does not know.",
    "mixed": "One session holds messages that name different conversations or users.",
    "skipped": "Most records were skipped.",
}
_REMEDIES_FOR_TABLES = {
    "single": "Name the column that groups the rows, with --column conversation=HEADING.",
    "times": "Name their column with --column time=HEADING.",
    "one_sided": "Name the column of roles with --column role=HEADING, or use --list auto if cells hold JSON.",
}


def watch(found: Iterable[ParsedItem], report: Report) -> Iterator[ParsedItem]:
    """Pass the items on, and add warnings to the report once the last has gone by."""
    counts: Counter[str] = Counter()
    source = None
    for each in found:
        if isinstance(each.item, Conversation) and is_importable(each):
            source = source or each.source
            counts["read"] += 1
            if counts["conversations"] < _CONVERSATIONS and not each.item.mirrored:
                counts += symptoms_of(each.item)
        elif not isinstance(each.item, Conversation):
            counts["unreadable"] += 1
        yield each
    by_remedy: dict[str, list[str]] = {}
    for symptom in _diagnose(counts):
        if source is layouts.FORMAT:
            remedy = _REMEDIES_FOR_TABLES.get(symptom, "Check the columns in the preview, or name them with --column.")
        elif symptom == "times":
            remedy = "For dates such as 01/02/2026, say what comes first with --date-order. Or else try --list auto."
        else:
            remedy = _OTHER_LIST
        by_remedy.setdefault(remedy, []).append(_SYMPTOMS[symptom])
    for remedy, symptoms in by_remedy.items():
        report.warn(" ".join([*symptoms, remedy]))


def symptoms_of(conversation: Conversation) -> Counter[str]:
    """Count what speaks for and against a conversation having been read rightly."""
    turns = conversation.turns[:_CONVERSATIONS]
    messages = [turn.message for turn in turns]
    has_times = conversation.started_at or any(turn.occurred_at for turn in turns)
    holders = [conversation.metadata, *(turn.body for turn in turns)]
    named = {fields.id_under(turn.body, fields.CONVERSATION) for turn in turns} - {None}
    by_users = [turn.body for turn, message in zip(turns, messages, strict=True) if message.role == "user"]
    owners = set() if conversation.speakers else {fields.id_under(body, fields.OWNER) for body in by_users} - {None}
    return Counter(
        conversations=1,
        messages=len(messages),
        by_user=sum(message.role == "user" for message in messages),
        by_others=sum(message.role not in ("user", "system") for message in messages),
        among_people=int(len(conversation.people) + len(conversation.speakers) > 1),
        unknown=sum(message.role not in ROLES or not _says_something(message.parts) for message in messages),
        unused_times=int(not has_times and any(map(_has_time, holders))),
        mixed=int(len(named) > 1 or len(owners) > 1),
    )


def _says_something(parts: list[Any]) -> bool:
    return not parts or any(part.kind != "unknown" for part in parts)


def _has_time(holder: Json) -> bool:
    named = [
        value
        for each in (holder, dict_or_empty(holder.get("metadata")))
        for value in fields.values_for(each, fields.TIME)
    ]
    cells = dict_or_empty(holder.get("columns")).values()
    return any(map(parse_time, named)) or any(isinstance(each, str) and _DATE.match(each) for each in (*named, *cells))


def _diagnose(counts: Counter[str]) -> list[str]:
    if not counts["conversations"]:
        return []
    is_single = counts["messages"] == counts["conversations"] > 1
    several = counts["messages"] > 1
    found = {
        "single": is_single,
        "times": counts["unused_times"] * 2 > counts["conversations"],
        "one_sided": several and counts["by_user"] and not counts["by_others"] and not counts["among_people"],
        "no_user": several and not counts["by_user"],
        "unknown": counts["unknown"] * 2 >= counts["messages"] > 0,
        "mixed": counts["mixed"] > 0,
        "skipped": counts["unreadable"] > max(counts["read"], 2),
    }
    return [symptom for symptom, is_there in found.items() if is_there]
