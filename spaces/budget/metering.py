"""Admits calls to a space's model while its budget has room, and adds what they cost to its usage.

A call under way holds its prompt's estimate in an `OpenLlmCall`, so that calls which start together, in any process,
cannot all spend the same last tokens.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone

from memoryui.lib.database.locks import lock_for_transaction
from memoryui.lib.database.prepared import PreparedQuery, fetch
from spaces.budget.balance import OverBudget, balance_of
from spaces.budget.counting import Meter
from spaces.models import LlmUsage, OpenLlmCall, Space

_HELD = "Calls that are under way are about to use up this space's monthly token budget. Try again in a moment."
_GRACE = timedelta(minutes=5)  # After the time-out, before a call counts as abandoned.
_ADD_TO_USAGE = f"""
INSERT INTO {LlmUsage._meta.db_table} AS usage (space_id, day, calls, tokens, failures) VALUES (%s, %s, %s, %s, %s)
ON CONFLICT (space_id, day) DO UPDATE SET
    calls = usage.calls + EXCLUDED.calls,
    tokens = usage.tokens + EXCLUDED.tokens,
    failures = usage.failures + EXCLUDED.failures
RETURNING id
"""


@contextmanager
def metered(space_id: UUID | None, requests: list[dict[str, Any]]) -> Iterator[list[Meter]]:
    """Yield a meter for each request, or raise OverBudget for all. However the block ends, the space is charged.

    Call it outside a transaction, whose rollback would undo the charge. With no space, nothing is checked or stored.
    """
    meters = [Meter(request) for request in requests]
    call = _admit(space_id, meters) if space_id and meters else None
    try:
        yield meters
    finally:
        if call is not None:
            _settle(call, sum(meter.tokens for meter in meters))


@PreparedQuery
def _space_with_budget(space_id: UUID) -> QuerySet[Space]:
    return Space.objects.only("monthly_token_budget").filter(pk=space_id)


def _lock_usage(space_id: UUID) -> Space | None:
    """Lock a space's usage until the transaction ends. Returns the space as it is now, or None if it is purged."""
    lock_for_transaction(f"usage of {space_id}")
    return _space_with_budget.first(space_id)


@transaction.atomic(durable=True)
def _admit(space_id: UUID, meters: list[Meter]) -> OpenLlmCall | None:
    space = _lock_usage(space_id)
    if space is None:
        return None
    if space.monthly_token_budget is not None:
        balance = balance_of(space)
        balance.require_room()
        held = OpenLlmCall.objects.filter(space=space).aggregate(held=Sum("tokens", default=0))["held"]
        if balance.used + held >= space.monthly_token_budget:
            raise OverBudget(_HELD)
    _add_to_usage(space_id, calls=len(meters))
    return OpenLlmCall.objects.create(space=space, tokens=sum(meter.prompt_estimate for meter in meters))


@transaction.atomic
def _settle(call: OpenLlmCall, tokens: int) -> None:
    if _lock_usage(call.space_id) is None:
        return
    was_open, _ = OpenLlmCall.objects.filter(pk=call.pk).delete()
    # A very slow call may have been taken for abandoned, and charged its estimate.
    _add_to_usage(call.space_id, tokens=tokens if was_open else max(tokens - call.tokens, 0))


def settle_abandoned_calls() -> None:
    """Charge the prompt's estimate for each call whose process died before it ended."""
    too_old = timezone.now() - timedelta(seconds=settings.LLM_TIMEOUT) - _GRACE
    for call in OpenLlmCall.objects.filter(started_at__lt=too_old):
        _settle(call, call.tokens)


def record_failure(space: Space) -> None:
    """Count a call that gave nothing usable. Its tokens have been counted already."""
    _add_to_usage(space.id, failures=1)


def _add_to_usage(space_id: UUID, *, calls: int = 0, tokens: int = 0, failures: int = 0) -> None:
    fetch(_ADD_TO_USAGE, [space_id, timezone.now().date(), calls, tokens, failures])
