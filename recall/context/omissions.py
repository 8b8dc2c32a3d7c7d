"""Lists what a prompt leaves out of a session, and why."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from django.db import models

from recall.context import chat_format, chat_media
from recall.context.entries import Entry
from recall.context.message_groups import CHAT_ROLES, MessageGroup
from sessions.messages import parser, signatures
from sessions.messages.blocks import parsed
from sessions.messages.contents import media_in
from sessions.messages.parts import Attachment, Marker, Part, Reasoning, Text, ToolCall, ToolResult, Unknown
from sessions.models import Event


class Reason(models.TextChoices):
    LIMIT = "limit", "There was no room within the limit of messages or tokens."
    TOO_LONG = "too_long", "The last question alone is over the token budget."
    STRATEGY = "strategy", "The strategy or the space's settings did not choose it."
    SAVE_MODE = "save_mode", "Only questions and final answers were asked for."
    BEFORE_FIRST_QUESTION = "before_first_question", "A prompt starts with a user's message."
    BRANCH = "branch", "It is on another branch."
    NOT_A_MESSAGE = "not_a_message", "It is empty, or is no turn of the conversation."
    UNKNOWN = "unknown", "Its shape is not known."
    CALL_WITHOUT_RESULT = "call_without_result", "A tool call has no result."
    RESULT_WITHOUT_CALL = "result_without_call", "A tool's result has no call."
    REASONING = "reasoning", "The format has no place for this reasoning."
    STALE_REASONING = "stale_reasoning", "Signed reasoning no longer fits, after a correction or a cut."
    HOSTED_TOOL = "hosted_tool", "The format has no place for a tool that the provider ran."
    MEDIA = "media", "The format has no place for a file, so a placeholder stands for it."


@dataclass(frozen=True)
class Omission:
    """An event, or the events from `sequence` to `last_sequence`, that a prompt does not hold in full."""

    sequence: int
    last_sequence: int
    reason: Reason
    is_partial: bool = False  # The rest of the event is in the prompt.

    @classmethod
    def of(cls, sequence: int, reason: Reason, *, is_partial: bool = False) -> "Omission":
        return cls(sequence, sequence, reason, is_partial)


def why_ungrouped(event: Event) -> Reason:
    """Return why an event gives a prompt nothing, however much room there is."""
    message = parser.read(event, event.body)
    if event.type == "status" or message.role not in (*CHAT_ROLES, "tool"):
        return Reason.NOT_A_MESSAGE
    reasons = [reason for part in message.parts if (reason := _why_unsent(part))]
    return next((each for each in reasons if each != Reason.REASONING), reasons[0]) if reasons else Reason.NOT_A_MESSAGE


def _why_unsent(part: Part) -> Reason | None:
    match part:
        case ToolCall(is_hosted=True) | ToolResult(is_hosted=True):
            return Reason.HOSTED_TOOL
        case ToolCall():
            return Reason.CALL_WITHOUT_RESULT
        case ToolResult():
            return Reason.RESULT_WITHOUT_CALL
        case Reasoning():
            return Reason.REASONING
        case Unknown():
            return Reason.UNKNOWN
    return None


def within(chosen: list[MessageGroup], offered: list[MessageGroup], why_unchosen: Reason) -> list[Omission]:
    """Return what is left out of the events that the `chosen` groups draw on. `offered` are all that there were."""
    sent = _results_of(chosen)
    paired = _results_of(offered)
    speaking = {entry.event.sequence for group in chosen for entry in group.entries}
    found = []
    for group in chosen:
        for entry in (*group.entries, *group.result_entries):
            sequence = entry.event.sequence
            reasons = list(_within_turn(group, entry)) if entry in group.entries else []
            for part in entry.message.parts:
                if isinstance(part, ToolResult) and not part.is_hosted:
                    if (sequence, part.path) not in sent:
                        reasons.append(why_unchosen if (sequence, part.path) in paired else Reason.RESULT_WITHOUT_CALL)
                    elif not group.is_native and media_in(parsed(part.content)):
                        reasons.append(Reason.MEDIA)
                elif sequence not in speaking and not isinstance(part, Marker):
                    reasons += _beside_results(group, entry, part, why_unchosen)
            holds_nothing = entry in group.entries and not _gives_something(group, entry)
            found += [Omission.of(sequence, reason, is_partial=not holds_nothing) for reason in reasons]
    return list(dict.fromkeys(found))


def _results_of(groups: list[MessageGroup]) -> set[tuple[int, object]]:
    calls = [call for group in groups for call in group.answered]
    return {(call.result_entry.event.sequence, call.result.path) for call in calls if call.result_entry and call.result}


def _beside_results(group: MessageGroup, entry: Entry, part: Part, why_unchosen: Reason) -> list[Reason]:
    """Return why a part is left out of an event that is in the prompt for its results alone, if it is."""
    if entry.message.role != "tool":
        return [Reason.UNKNOWN if isinstance(part, Unknown) else why_unchosen]
    return [] if group.is_native else [_why_unsent(part) or Reason.NOT_A_MESSAGE]


def _within_turn(group: MessageGroup, entry: Entry) -> Iterator[Reason]:
    if group.is_native and entry.expired and not group.is_answer_only:
        yield Reason.STALE_REASONING
    for part in entry.message.parts:
        if not isinstance(part, ToolResult) and (reason := _why_left_out(group, entry, part)):
            yield reason


def _why_left_out(group: MessageGroup, entry: Entry, part: Part) -> Reason | None:
    """Return why a part of a chosen turn is not in the prompt, or None if it is."""
    if group.is_answer_only and isinstance(part, ToolCall | Reasoning):
        return Reason.SAVE_MODE
    if part.path in entry.expired:
        return Reason.STALE_REASONING
    if isinstance(part, ToolCall) and not part.is_hosted:
        return None if id(part) in group.answered_parts else Reason.CALL_WITHOUT_RESULT
    if group.is_native:
        return None
    if isinstance(part, Reasoning) and signatures.is_chat_reasoning(part):
        return None if chat_format.sends_reasoning(group.entries, group.calls) else Reason.REASONING
    if isinstance(part, Attachment):
        return None if group.role == "user" and chat_media.block_for(entry.event.body, part) else Reason.MEDIA
    if isinstance(part, Marker) and not part.path:
        return Reason.NOT_A_MESSAGE
    return _why_unsent(part)


def _gives_something(group: MessageGroup, entry: Entry) -> bool:
    spoken = [part for part in entry.message.parts if not isinstance(part, Marker)]
    return any(isinstance(part, Text | Attachment) or not _why_left_out(group, entry, part) for part in spoken)


def in_stretches(omitted: list[Omission]) -> list[Omission]:
    """Join neighbouring events that are left out for the same reason."""
    joined: list[Omission] = []
    for each in omitted:
        before = joined[-1] if joined else None
        is_alike = before and before.reason == each.reason and before.is_partial == each.is_partial
        if before and is_alike and before.last_sequence + 1 == each.sequence:
            joined[-1] = replace(before, last_sequence=each.last_sequence)
        else:
            joined.append(each)
    return joined
