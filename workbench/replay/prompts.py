"""Builds the two prompts of a replay from the context assembly. Neither holds the reply or what followed it."""

from dataclasses import dataclass, field
from typing import Any

from django.db import models

from memories import queries as memory_queries
from memoryui.lib.coerce import Json
from memoryui.lib.errors import Invalid, NotFound
from recall.context import assembly, omissions
from recall.context.earlier import ReaderAsOf, ReaderBefore
from recall.context.message_groups import MessageGroup
from recall.context.omissions import Omission, Reason
from sessions.models import Event, Session
from sessions.queries.events import get_event
from workbench.influences.moment import moment_of
from workbench.replay import past

MAX_TOKENS = 32_000  # For the messages, the memories and the summary. The system prompt comes on top.
MEMORIES_HEADING = "What you remember about the user:"
SUMMARY_HEADING = "A summary of the earlier conversation:"


class Versions(models.TextChoices):
    THEN = "then", "Then"
    NOW = "now", "Now"


@dataclass
class Prompt:
    """What the model is shown in place of a reply's context."""

    versions: Versions
    system_prompts: list[MessageGroup]
    context: assembly.Context
    is_logged: bool = False  # Its memories and summary are those that the recall log names.
    lost_memories: int = 0  # How many of those it cannot hold, since they have been deleted or withheld.
    notes: list[str] = field(default_factory=list)  # What was assumed or could not be had, as sentences.

    @property
    def messages(self) -> list[Json]:
        """The prompt in OpenAI's chat format. It opens with one system message, since some models take no more."""
        opening = [message["content"] for group in self.system_prompts for message in group.chat()]
        if self.context.memories:
            opening.append("\n".join([MEMORIES_HEADING, *(f"- {each.content}" for each in self.context.memories)]))
        if self.context.summary:
            opening.append(f"{SUMMARY_HEADING}\n{self.context.summary.text}")
        system = [{"role": "system", "content": "\n\n".join(opening)}] if opening else []
        return system + self.context.messages

    @property
    def omitted(self) -> list[Omission]:
        """The earlier events that the prompt does not hold in full, with neighbours joined."""
        added = {group.sequence for group in self.system_prompts}
        found = [each for each in self.context.omitted if each.reason != Reason.NOT_A_MESSAGE]
        return omissions.in_stretches([piece for each in found for piece in _without(each, added)])


def _without(omission: Omission, sequences: set[int]) -> list[Omission]:
    """Return the stretches that are left of an omission when some events are taken out of it."""
    inside = sorted(each for each in sequences if omission.sequence <= each <= omission.last_sequence)
    starts = [omission.sequence, *(each + 1 for each in inside)]
    ends = [*(each - 1 for each in inside), omission.last_sequence]
    stretches = zip(starts, ends, strict=True)
    return [Omission(start, end, omission.reason, omission.is_partial) for start, end in stretches if start <= end]


def get_reply(session: Session, sequence: int) -> Event:
    """Return the event with this number, or raise if it is deleted or is not an assistant's."""
    event = get_event(session, sequence, deleted_too=True)
    if event.deleted:
        raise NotFound(f"Event {sequence} has been deleted. Restore it to replay it.")
    if event.role != "assistant" or event.type == "status":
        raise Invalid(f"Event {sequence} is not an assistant's reply, so it cannot be replayed.")
    return event


def build(session: Session, reply: Event, versions: str) -> Prompt:
    """Return the prompt of then or of now for a reply."""
    return _then(session, reply) if versions == Versions.THEN else _now(session, reply)


def _then(session: Session, reply: Event) -> Prompt:
    """Build the prompt of then. For a fork's copy of a reply, that is the prompt of its original."""
    moment = moment_of(session, reply)
    reader = ReaderAsOf(moment.session, reply, moment.at)
    given = past.given_to(reader, moment)
    reader.summary_then = given.summary
    prompt = _assembled(Versions.THEN, reader, memories=given.memories, also_relevant=given.changed_events)
    prompt.is_logged = given.is_logged
    prompt.lost_memories = given.lost_memories
    prompt.notes += given.notes
    if moment.session.id != session.id:
        prompt.notes.append("This reply is a fork's copy, so its context is taken from the original session.")
    return prompt


def _now(session: Session, reply: Event) -> Prompt:
    prompt = _assembled(Versions.NOW, ReaderBefore(session, reply))
    summary, is_stale = memory_queries.summary_of(session)
    if summary and summary.next_sequence > reply.sequence:
        prompt.notes.append("Today's summary also covers this reply, so it is left out.")
    elif is_stale:
        prompt.notes.append("The summary is out of date since a correction, so it is left out.")
    return prompt


def _assembled(versions: Versions, reader: ReaderBefore, **given: Any) -> Prompt:
    context = assembly.assemble_from(reader, max_tokens=MAX_TOKENS, **given)
    return Prompt(versions, reader.system_prompts(), context)


def why_unaskable(prompt: Prompt) -> str | None:
    """Return why a model cannot be asked with a prompt, or None if it can."""
    if any(each.reason == Reason.TOO_LONG for each in prompt.context.omitted):
        return f"The question before this reply is longer than the {MAX_TOKENS:,} tokens that a replay sends."
    if not prompt.context.groups:
        return "No user's message comes before this reply, so there is nothing to ask the model."
    return None
