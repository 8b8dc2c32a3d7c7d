"""Keeps each session's `MetadataValue` rows, and builds the filters that use them."""

from django.db.models import Case, Exists, OuterRef, Q, When

from memoryui.lib.database import batch_write
from memoryui.lib.database.batch_write import InsertBatch
from sessions.filters.flattening import IN_LIST, flatten, is_offerable
from sessions.filters.lookup import for_jsonb
from sessions.filters.metadata_filter import Condition
from sessions.models import MetadataValue, Session
from spaces.models import Space

_RANGE_LOOKUPS = {">": "gt", ">=": "gte", "<": "lt", "<=": "lte"}
_EXACT_BELOW = 2**53  # A float holds every whole number below this.


def rows(session: Session) -> InsertBatch:
    """Return the values of a session's metadata, ready to insert."""
    owner = {"space_id": session.space_id, "session_id": session.id}
    return InsertBatch(MetadataValue, [owner | row for row in flatten(for_jsonb(session.metadata))])


def add(session: Session) -> None:
    """Store the values of a new session's metadata."""
    batch_write.insert(rows(session))


def replace(session: Session) -> None:
    """Store the values of a session whose metadata has changed. The caller holds its lock."""
    MetadataValue.objects.filter(session=session).delete()
    add(session)


def with_any_value(space: Space, key: str, values: list[str | None]) -> Q:
    """Return a condition for sessions whose metadata has one of these values under the key. None stands for any."""
    return _with_row(space, Q(key=key) if None in values else Q(key=key, value__in=values))


def meeting(space: Space, condition: Condition) -> Q:
    """Return a condition for sessions that meet a typed one.

    The rows decide the usual ones. For the others they find the sessions with the key, whose metadata then decides.
    """
    key = condition.key
    reaches_into_list = key.endswith(IN_LIST) or any(part.lstrip("+-").isdigit() for part in key.split("."))
    if reaches_into_list or not is_offerable(key):
        return condition.on("lookup__metadata")
    if (on_row := _on_row(condition)) is not None:
        return _with_row(space, Q(key=key) & on_row)
    at_or_below_key = Q(key__in=[key, key + IN_LIST]) | Q(key__startswith=f"{key}.")
    # The planner takes a comparison of JSON for a rare match, and would read every session. CASE hides it.
    decided = Case(When(condition.on("lookup__metadata"), then=True), default=False)
    return _with_row(space, at_or_below_key) & Q(decided)


def _on_row(condition: Condition) -> Q | None:
    """Return what a key's row must hold to meet a condition, or None if a row cannot tell."""
    text = condition.text
    number = condition.number
    if number is None:
        is_plain = is_offerable(text) and not text.startswith(("[", "{"))
        return Q(value=text) if condition.operator == "=" and is_plain else None
    if abs(number) >= _EXACT_BELOW or condition.operator == "!=":
        return None
    if condition.operator == "=":
        return Q(value=text) | Q(number=number)
    return Q(**{f"number__{_RANGE_LOOKUPS[condition.operator]}": number})


def _with_row(space: Space, condition: Q) -> Q:
    return Q(Exists(MetadataValue.objects.filter(condition, space=space, session=OuterRef("pk"))))
