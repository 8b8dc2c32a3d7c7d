"""Fixtures for running a client, and the Connect page's snippet for it, against a live server."""

import re
from html import unescape

import pytest

from tests.support.environments import Interpreter, python_of


@pytest.fixture
def space(live):
    return live.api().new_space()


@pytest.fixture(scope="module")
def signed_in(live):
    with live.signed_in("viewer") as browser:
        yield browser


@pytest.fixture
def snippet(signed_in, space):
    """The code that the Connect page shows."""

    def shown(way):
        page = signed_in.get(f"{space.page}connect/?with={way}").text
        return unescape(re.search(r'id="snippet".*?<pre>(.*?)</pre>', page, re.DOTALL)[1])

    return shown


def interpreter(name, live):
    return Interpreter(python_of(name), MEMORYUI_API_KEY=live.keys["admin"])
