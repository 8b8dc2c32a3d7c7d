"""Looks for secrets in a memory that was extracted before there was a gate. The migration and the import share it."""

from typing import Any

from django.db.models import Exists, OuterRef, Prefetch, Q, QuerySet, Subquery
from django.db.models.functions import Right

from memories.gate import narrowing, secrets

REASON = "It seems to hold a password, a key, or a card or identity number, so no agent is given it."
_QUESTION_LENGTH = 600


def unvouched(memories: QuerySet[Any], revisions: Any, sources: Any, events: Any) -> QuerySet[Any]:
    """Return the extracted ones of `memories` that could reach an agent, and that no person has vouched for.

    The other arguments are those models' managers. Each source comes with `asked`: the assistant's turn before it.
    """
    history = revisions.filter(memory=OuterRef("pk"))
    is_withdrawn = Exists(history.filter(version=OuterRef("version"), action="withdrawn"))
    before = events.filter(session=OuterRef("session"), sequence=OuterRef("sequence") - 1, role="assistant")
    asked = Subquery(before.annotate(ending=Right("text", _QUESTION_LENGTH)).values("ending"))
    return (
        memories.filter(origin__in=["builtin", "llm"], corrected=False, pinned=False)
        .filter(Q(status__in=["kept", "superseded"]) | is_withdrawn)  # The last two may be kept again.
        .exclude(Exists(history.filter(action="confirmed")))
        .prefetch_related(Prefetch("sources", sources.annotate(asked=asked)))
    )


def holds_secret(memory: Any) -> bool:
    """Return whether the text of a memory from `unvouched` has a secret, by itself or as its quotes show."""
    return secrets.holds_secret(memory.content) or any(
        secrets.repeats(memory.content, secrets.values_at(source.quote, _secrets_in(source)))
        for source in memory.sources.all()
    )


def narrow_quotes(memory: Any) -> None:
    """Cut the secrets out of the quotes of a memory from `unvouched`. A quote with no harmless part is left blank."""
    for source in memory.sources.all():
        if barred := _secrets_in(source):
            span = narrowing.harmless_part(memory.content, source.quote, (0, len(source.quote)), barred)
            start, end = span or (0, 0)
            source.quote = source.quote[start:end]
            source.start += start
            source.save(update_fields=["quote", "start"])


def _secrets_in(source: Any) -> list[tuple[int, int]]:
    # Only the opening of a message can be a bare answer.
    return secrets.secret_spans(source.quote, (source.asked or "") if source.start < 20 else "")
