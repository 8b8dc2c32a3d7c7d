"""Decides which signatures a prompt must not hold, because what came before them has been corrected or left out."""

from collections.abc import Collection

from recall.context.message_groups import MessageGroup
from sessions.messages.signatures import Signer


def signed_sequences(groups: list[MessageGroup]) -> list[int]:
    """Return the numbers of the events of each turn that holds a signature."""
    signed = [group for group in groups if any(entry.signatures for entry in group.entries)]
    return [entry.event.sequence for group in signed for entry in group.entries]


def expire_signatures(groups: list[MessageGroup], overtaken: Collection[int], first_gap: float) -> None:
    """Mark the signatures to leave out in each of the groups' entries.

    `overtaken` are the events that are older than a correction before them. From the event `first_gap` on, the prompt
    is not the whole conversation.
    """
    last_question = max((group.sequence for group in groups if group.role == "user"), default=0)
    has_gap = False
    for group in groups:
        is_stale = any(entry.event.sequence in overtaken for entry in group.entries)
        is_cut = group.is_answer_only or len(group.answered) < len(group.calls)
        has_gap = has_gap or group.sequence > first_gap
        expired = {
            Signer.ANTHROPIC: is_stale or has_gap or group.is_answer_only,
            Signer.OPENAI: is_stale or is_cut or (has_gap and not group.has_reasoning),
            Signer.GOOGLE: is_stale and group.sequence < last_question,
        }
        for entry in group.entries:
            entry.expired = {each.path for each in entry.signatures if expired[each.signer]}
