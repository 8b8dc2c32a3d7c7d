"""Fixtures and helpers for browser tests: windows, signing in, key presses and accessibility checks."""

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import expect, sync_playwright

from tests.support import PASSWORD, chromium

expect.set_options(timeout=20_000)
_cookies = {}
_VIOLATIONS = """async () => {
    const report = await axe.run({resultTypes: ["violations"]});
    return report.violations.map((each) => [each.id, each.nodes[0].html.slice(0, 200)]);
}"""


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield chromium.launch(playwright)


def sign_in(page, email, password=PASSWORD):
    page.goto("/accounts/login/")
    page.get_by_label("Email").fill(email)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in", exact=True).click()


@pytest.fixture
def visit(browser, live):
    """Opens a window as one of the cast, or as nobody. A script error or a request elsewhere fails the test."""
    contexts = []
    complaints = []

    def note(message):
        # A conflict or a refused form keeps its true status, which Chromium always logs.
        if message.type in ("error", "warning") and not any(f"status of {n}" in message.text for n in (409, 422)):
            complaints.append(message.text)

    def open_window(who, path=None, *, server=live, width=1440, **options):
        context = browser.new_context(base_url=server.url, viewport={"width": width, "height": 900}, **options)
        contexts.append(context)
        page = context.new_page()
        page.complaints = complaints
        page.on("console", note)
        page.on("pageerror", lambda error: complaints.append(str(error)))
        local = ("http://127.0.0.1:", "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(local) or complaints.append(request.url))
        if who and (server.url, who) not in _cookies:
            sign_in(page, f"{who}@example.com")
            page.wait_for_url("/")
            _cookies[server.url, who] = context.cookies()
        context.add_cookies(_cookies.get((server.url, who), []))
        if path:
            page.goto(path)
        return page

    yield open_window
    for context in contexts:
        context.close()
    assert complaints == []


@pytest.fixture
def space(live):
    return live.api().new_space(description="Browser test")


def press(page, *keys):
    """A new page shows its text before its scripts have run, and a key that is pressed between the two is lost."""
    page.wait_for_load_state()
    for key in keys:
        page.keyboard.press(key)


def violations(page):
    """Each of axe's rules that the page breaks, with the first element that breaks it."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT + ";null")  # Or Playwright would copy the script's value back.
    return page.evaluate(_VIOLATIONS)


def open_editor(page, sequence):
    row = page.locator(f"#event-{sequence}")
    row.hover()
    row.get_by_role("link", name="Edit", exact=True).click()
    return row.get_by_role("textbox", name="Text")
