"""Builds the search row of a session (`SessionLookup`), and the filters that use it."""

import math
import zlib
from typing import Any
from uuid import UUID

from django.db.models import Q

from memoryui.lib.exact_json import Raw
from memoryui.lib.fields import escape
from memoryui.lib.text import clean, fold
from sessions.models import Session, SessionLookup

_NAME_LENGTH = 1000
_QUERY_TRIGRAMS = 12


def _term(space_id: UUID, text: str) -> int:
    """Hash a text, salted with its space, to a signed 32-bit integer."""
    return zlib.crc32(space_id.bytes + text.encode()) - 2**31


def _trigrams(space_id: UUID, text: str) -> list[int]:
    return [_term(space_id, text[start : start + 3]) for start in range(len(text) - 2)]


def person_term(space_id: UUID, participant: str) -> int:
    """Return the index term that stands for a participant."""
    return _term(space_id, f"participant {escape(participant)}")


def for_jsonb(value: Any) -> Any:
    """Return a JSON value in a form that PostgreSQL's jsonb accepts, for searching only."""
    if isinstance(value, dict):
        return {clean(key): for_jsonb(item) for key, item in value.items()}
    if isinstance(value, list):
        return [for_jsonb(item) for item in value]
    if isinstance(value, Raw):
        return float(value.text) if math.isfinite(float(value.text)) else value.text
    return clean(value) if isinstance(value, str) else value


def build_row(session: Session) -> SessionLookup:
    """Return a session's search row, unsaved."""
    description = fold(session.description or "")
    name = fold(session.name[:_NAME_LENGTH])
    terms = {*_trigrams(session.space_id, description), *_trigrams(session.space_id, name)}
    return SessionLookup(
        session=session,
        description=description,
        name=name,
        terms=[*terms, *(person_term(session.space_id, each) for each in session.participants)],
        participants=[escape(each) for each in session.participants],
        metadata=for_jsonb(session.metadata),
    )


def with_text(space_id: UUID, text: str, *, or_name: bool = False) -> Q:
    """Return a condition for sessions whose description, or with `or_name` also whose name, contains `text`."""
    folded = fold(text)
    found = Q(lookup__description__contains=folded)
    if or_name:
        found |= Q(lookup__name__contains=folded)
    trigrams = _trigrams(space_id, folded)
    # A spread of trigrams narrows as well as all of them do.
    spread = trigrams[:: math.ceil(len(trigrams) / _QUERY_TRIGRAMS) or 1]
    return found & Q(lookup__terms__contains=spread) if spread else found


def with_any_participant(space_id: UUID, participants: list[str]) -> Q:
    """Return a condition for sessions that list any of these participants."""
    return Q(
        lookup__terms__overlap=[person_term(space_id, each) for each in participants],
        lookup__participants__overlap=[escape(each) for each in participants],
    )
