"""Finds the words that corrections took out of a prompt, and says whether the prompt of now still has them.

It goes by the rules that find echoes, so the two never disagree about what repeats a mistake.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from memories import queries as memory_queries
from memories.models import Memory, Source
from memoryui.lib import diff
from memoryui.lib.text import fold, one_line
from sessions.models import Session
from workbench.echoes import removals
from workbench.echoes.corrections import MAX_REMOVALS, correction_of
from workbench.echoes.proposals import Proposer
from workbench.echoes.removals import Removal
from workbench.echoes.values import Value, values_in
from workbench.replay.comparison import Row
from workbench.replay.turns import Turn

_MAX_SOURCES = 5
_MAX_LABEL = 60


@dataclass(frozen=True)
class Remaining:
    """Corrected words, and the turns of now that still repeat them."""

    text: str
    turns: list[Turn]


@dataclass(frozen=True)
class Verdict:
    """What became of the words that were corrected since a reply."""

    remaining: list[Remaining]
    gone: list[str]  # Those that stand nowhere in the prompt of now.


def judge(session: Session, rows: list[Row]) -> Verdict:
    """Look in the prompt of now for what corrections removed from the prompt of then."""
    found = sorted(dict.fromkeys(_removals(session, rows)), key=lambda each: not each.is_distinctive)[:MAX_REMOVALS]
    now = [(row.now, values_in(row.now.passages)) for row in rows if row.now]
    remaining = {}
    for removal in found:
        if turns := [turn for turn, values in now if _repeats(values, removal)]:
            remaining[removal.old] = turns

    words_then = _as_words("\n".join(row.then.text for row in rows if row.then))
    words_now = _as_words("\n".join(turn.text for turn, _ in now))
    absent = [each.old for each in found if _as_words(each.old) in words_then and _as_words(each.old) not in words_now]
    return Verdict(
        [Remaining(one_line(text, _MAX_LABEL), remaining[text]) for text in _shortest(list(remaining))],
        [one_line(text, _MAX_LABEL) for text in _shortest(absent)],
    )


def _removals(session: Session, rows: list[Row]) -> Iterator[Removal]:
    """Yield what corrections removed. A turn that no longer fits or is no longer chosen has not been corrected.

    Neither has a summary, which is written anew in other words.
    """
    changed = [(row.then, row.now) for row in rows if row.then and not row.is_same]
    events = session.events.filter(
        deleted=False, sequence__in=[then.event.sequence for then, _ in changed if then.event]
    )
    live_sequences = set(events.values_list("sequence", flat=True))
    memories = Memory.objects.filter(id__in=[then.memory.id for then, _ in changed if then.memory])
    active_ids = set(memory_queries.in_state(memories, "active").values_list("id", flat=True))

    for then, now in changed:
        if then.memory:
            is_corrected = then.memory.id not in active_ids or (now is not None and now.key == then.key)
        else:
            is_corrected = then.event is not None and (now is not None or then.event.sequence not in live_sequences)
        if not is_corrected:
            continue
        old = values_in(then.passages)
        if then.memory and now is None and (by_sources := _removed_from_sources(then.memory)):
            yield from (removal for removal in by_sources if _repeats(old, removal))
        else:
            yield from removals.between(old, values_in(now.passages) if now else [])


def _removed_from_sources(memory: Memory) -> list[Removal]:
    """Return what corrections took out of the messages that a memory came from."""
    sources = Source.objects.filter(memory_queries.UNSETTLED, memory=memory).select_related("event")[:_MAX_SOURCES]
    return [removal for source in sources if source.event for removal in correction_of(source.event).removals]


def _repeats(values: list[Value], removal: Removal) -> bool:
    proposer = Proposer([removal])
    return any(proposer.propose(value) != value.text for value in values)


def _shortest(texts: list[str]) -> list[str]:
    """Return each text once, without those that hold another: "Tartu" stands for "in Tartu" too."""
    by_words = {_as_words(text): text for text in texts}
    return [text for words, text in by_words.items() if not any(other in words for other in by_words.keys() - {words})]


def _as_words(text: str) -> str:
    """Return a text's folded words between spaces, so that `in` matches whole words in any script."""
    return " " + "".join(f"{word} " for word in diff.words(fold(text)) if not word.isspace())
