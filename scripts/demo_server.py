"""Starts a server of its own with the demo loaded, for the scripts that draw the docs' pictures."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Page, sync_playwright

from tests.support import chromium
from tests.support.server import REPOSITORY, Server, eventually, scratch_folder

IMAGES = REPOSITORY / "docs" / "images"
ACCOUNT = {"name": "Demo user", "email": "demo@example.com", "password": "fictional account"}


@contextmanager
def open_demo(width: int, height: int) -> Iterator[tuple[Server, Page]]:
    """Give the server, and a window in which its owner has just loaded the demo."""
    with scratch_folder() as folder, Server(folder / "data") as server, sync_playwright() as playwright:
        server.start()
        link = eventually(lambda: re.search(r"http://\S+/setup/\S+", server.output))[0]
        page = chromium.launch(playwright).new_page(viewport={"width": width, "height": height})
        page.goto(link)
        for name, value in {**ACCOUNT, "team_name": "Demo team"}.items():
            page.fill(f"[name={name}]", value)
        page.get_by_role("button", name="Create account").click()
        page.get_by_role("button", name="Load the demo").click()
        yield server, page
