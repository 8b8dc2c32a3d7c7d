"""Finds the words that corrections took out of a prompt, and says whether the prompt of now still has them."""

from dataclasses import dataclass

from memories import queries as memory_queries
from memories.models import Memory, Source
from memoryui.lib import diff
from memoryui.lib.text import clean, fold, one_line
from recall import terms
from sessions.messages import parser
from sessions.models import Session
from sessions.queries.events import get_revision
from workbench.replay.comparison import Row
from workbench.replay.turns import Turn

_MAX_WORDS = 8  # For each change.
_MAX_CHECKED = 40
_MAX_SOURCES = 5
_MAX_LABEL = 60


@dataclass(frozen=True)
class Corrected:
    """Words that were corrected away since the reply, and the turns of now that still have them."""

    text: str
    still_in: list[Turn]


def corrected_words(session: Session, rows: list[Row]) -> list[Corrected]:
    """Return what corrections removed from the prompt of then, each with where the prompt of now repeats it.

    A turn that merely no longer fits, or is no longer chosen, is no correction.
    """
    gone = [row.then for row in rows if row.then and not row.now]
    deleted = session.events.filter(
        deleted=True, sequence__in=[turn.sequence for turn in gone if turn.sequence is not None]
    )
    deleted_sequences = set(deleted.values_list("sequence", flat=True))
    memories = Memory.objects.filter(id__in=[row.then.memory.id for row in rows if row.then and row.then.memory])
    active_ids = set(memory_queries.in_state(memories, "active").values_list("id", flat=True))

    removed: list[str] = []
    for row in rows:
        then = row.then
        if then is None or row.is_same or (then.memory is None and then.sequence is None):
            continue  # A summary is written anew in other words, which is no correction.
        if then.memory and then.memory.id in active_ids and not (row.now and row.now.key == then.key):
            continue
        if row.now:
            removed += removed_words(then.text, row.now.text)
        elif then.memory:
            removed += _removed_from_sources(then.memory) or [then.text]
        elif then.sequence in deleted_sequences:
            removed.append(then.text)

    now = [(row.now, _as_words(row.now.text)) for row in rows if row.now]
    distinct = {_as_words(text): text for text in removed if text.strip()}
    return [
        Corrected(one_line(text, _MAX_LABEL), [turn for turn, words in now if wanted in words])
        for wanted, text in list(distinct.items())[:_MAX_CHECKED]
    ]


def removed_words(old: str, new: str) -> list[str]:
    """Return the words and values that `old` has and `new` lacks, except the commonest, such as "the"."""
    kept = _as_words(new)
    pieces = [span.text for span in diff.by_word(old, new) if span.kind == "removed"]
    words = [token[0] for piece in pieces for token in terms.tokens(piece)]
    telling = [word for word in words if fold(word) not in terms.COMMON_WORDS and _as_words(word) not in kept]
    return list(dict.fromkeys(telling))[:_MAX_WORDS]


def _removed_from_sources(memory: Memory) -> list[str]:
    """Return the words of a memory that corrections took out of the messages that it came from."""
    sources = Source.objects.filter(memory_queries.UNSETTLED, memory=memory, event__deleted=False)
    words = []
    for source in sources.select_related("event")[:_MAX_SOURCES]:
        assert source.event is not None
        cited = get_revision(source.event, source.version)
        words += removed_words(clean(parser.read(cited, cited.body).text), source.event.text)
    content = _as_words(memory.content)
    return [word for word in words if _as_words(word) in content]


def _as_words(text: str) -> str:
    """Return a text's folded words between spaces, so that `in` matches whole words in any script."""
    return " " + "".join(f"{word} " for word in diff.words(fold(text)) if not word.isspace())
