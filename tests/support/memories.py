"""Helpers for tests of extraction."""

from contextlib import contextmanager
from unittest.mock import patch

from spaces.providers import llm


def only(space, **query):
    [memory] = space.items("memories/", **query)
    return space.at(f"memories/{memory['id']}/", memory)


@contextmanager
def during_the_next_call(act):
    """Does `act` after the worker has read its events and before the model answers."""
    chat_call = llm.chat
    waiting = [act]

    def interrupted(*arguments, **options):
        if waiting:
            waiting.pop()()
        return chat_call(*arguments, **options)

    with patch("spaces.providers.llm.chat", interrupted):
        yield
