"""Spares deeply nested code, such as templates, a system call at each of many function calls.

CPython keeps its frames in blocks of 16 kB. It maps a new block when a call does not fit, and unmaps it on the return.
A loop that happens to run at the end of a block does so at every call, which can nearly double the time of a list page.
"""

from collections.abc import Callable
from typing import TypeVar

A = TypeVar("A")
R = TypeVar("R")

# A frame of 72 kB gets a block of 128 kB, and the rest of that holds the frames of all that it calls.
_FRAME_SLOTS = 9_000


def call_with_room(function: Callable[[A], R], argument: A) -> R:
    """Return `function(argument)`, with room for its calls in one block."""
    return function(argument)


call_with_room.__code__ = call_with_room.__code__.replace(co_stacksize=_FRAME_SLOTS)
