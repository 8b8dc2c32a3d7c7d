from contextlib import contextmanager
from datetime import timedelta
from unittest.mock import patch

import pytest
import time_machine
from django.utils import timezone

import spaces.providers.llm
from memories.extractors import chat
from memories.services import runner
from sessions.services import lifecycle, trash
from tests.support.api import ok
from tests.support.fake_llm import a_simple_model


@pytest.fixture
def work():
    """Moves the clock on, and lets the worker do what is due."""
    with time_machine.travel(timezone.now()) as clock:

        def advance(seconds=0, times=1):
            for _ in range(times):
                clock.shift(timedelta(seconds=seconds))
                lifecycle.run_due_strategies()
                runner.run_due()
                trash.purge_trash()

        yield advance


@pytest.fixture
def extract(work):
    def now(session):
        run = ok(session.post("extract/"), 202)
        work()
        return run

    return now


@pytest.fixture
def model(llm, space):
    chat._working_format.clear()
    llm.default = a_simple_model
    space.use_llm(llm)
    return llm


@pytest.fixture(params=["built-in", "llm"])
def home(request):
    """Runs a test with each extractor. Gives the memory's text for "I live in <city>."."""
    if request.param == "llm":
        request.getfixturevalue("model")
    return lambda city: f"Lives in {city}" if request.param == "llm" else f"I live in {city}."


def only(space, **query):
    [memory] = space.items("memories/", **query)
    return space.at(f"memories/{memory['id']}/", memory)


@contextmanager
def during_the_next_call(act):
    """Does `act` after the worker has read its events and before the model answers."""
    chat_call, waiting = spaces.llm.chat, [act]

    def interrupted(*arguments, **options):
        if waiting:
            waiting.pop()()
        return chat_call(*arguments, **options)

    with patch("spaces.providers.llm.chat", interrupted):
        yield
