import re
from html import unescape

import httpx
import pytest

from tests.support import PASSWORD
from tests.support.environments import Interpreter, python_of


@pytest.fixture
def space(live):
    return live.api().new_space()


@pytest.fixture(scope="session")
def signed_in(live):
    with httpx.Client(base_url=live.url, trust_env=False) as browser:
        browser.get("/accounts/login/")
        form = {"login": "viewer@example.com", "password": PASSWORD}
        browser.post("/accounts/login/", data=form, headers={"X-CSRFToken": browser.cookies["memoryui_csrf"]})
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
