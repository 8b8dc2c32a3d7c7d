"""Finds out which part of a prompt an endpoint's content filter refuses, so that the rest can be read.

A filter does not say what it objects to, so the parts are halved until one is left: n parts cost under 2n calls.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from memories.extractors.base import Decision
from sessions.models import Event
from spaces.providers.llm import LlmError

T = TypeVar("T")

HARMLESS_TEXT = "Good morning."  # If a prompt with only this message is refused, no message is to blame.


def refusal_of(attempt: Callable[[], object]) -> LlmError | None:
    """Call `attempt`, and return the filter's error, or None if it passed. Any other failure is raised."""
    try:
        attempt()
    except LlmError as error:
        if not error.is_filtered:
            raise
        return error
    return None


def by_halves(parts: list[T], attempt: Callable[[list[T]], object], error: LlmError) -> list[tuple[T, LlmError]]:
    """Call `attempt` in order on smaller runs of `parts`, which were refused together with `error`.

    Returns the parts that are refused alone, each with its error. Every other part was in one call that passed.
    """
    if len(parts) <= 1:
        return [(part, error) for part in parts]
    refused = []
    middle = len(parts) // 2
    for half in (parts[:middle], parts[middle:]):
        if again := refusal_of(partial(attempt, half)):
            refused += by_halves(half, attempt, again)
    return refused


def refuses_everything(error: LlmError) -> LlmError:
    """Return the error that ends a run whose filter refuses even a harmless message."""
    advice = "It refuses a harmless message too, so check the custom instructions and the filter's settings."
    return LlmError(f"{error.message} {advice}", is_filtered=True)


def set_aside(event: Event, error: LlmError) -> Decision:
    """Return the line of a run's log that names a refused message."""
    return Decision("unread", error.message, content="", sequence=event.sequence)
