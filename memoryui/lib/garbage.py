"""Keeps Python's garbage collector from slowing down the start of a process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def rarely_collected() -> Iterator[None]:
    """Collect garbage less often within the block.

    Importing and migrating make many objects that stay, and at the usual rate the collector keeps walking through them.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
