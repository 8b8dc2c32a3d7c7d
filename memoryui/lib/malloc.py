"""Keeps glibc from holding on to memory that Python has freed. With another C library these do nothing."""

import ctypes
from contextlib import suppress

_M_ARENA_MAX = -8


def share_between_threads() -> None:
    """Make all threads use one heap.

    Each would otherwise get its own, although only one of them runs Python at a time.
    """
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def trim() -> None:
    """Return freed memory to the operating system."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
