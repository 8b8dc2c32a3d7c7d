"""Extracting and reviewing memories in the browser."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import open_editor, press
from tests.support.fake_llm import a_simple_model
from tests.support.server import eventually


@pytest.mark.parametrize("extractor", ["built-in", "llm"])
def test_correcting_lisbon_to_porto_reaches_the_memory(visit, space, session, llm, extractor):
    if extractor == "llm":
        llm.default = a_simple_model
        space.use_llm(llm)
    session.say("I live in Lisbon, near the river.")
    page = visit("editor", session.page)
    page.get_by_role("button", name="Extract now").click()
    panel = page.locator("#session-memories")
    expect(panel).to_contain_text("Lisbon")
    expect(page.locator("#event-0")).to_contain_text("1 memory")

    open_editor(page, 0).fill("I live in Porto, near the river.")
    expect(page.locator(".impact")).to_contain_text("Lisbon")
    with page.expect_response(lambda reply: reply.request.method == "POST"):
        page.get_by_role("button", name="Save").click()

    def porto_is_active():
        active = " ".join(space.known())
        assert "Lisbon" not in active
        return "Porto" in active

    eventually(porto_is_active)
    expect(panel).not_to_contain_text("Lisbon")
    page.locator("#event-0").get_by_role("link", name="1 memory", exact=True).click()
    page.locator("#panel").get_by_role("link", name="Porto").click()
    expect(page.locator(".diff del").first).to_have_text("Lisbon")
    page.get_by_role("link", name="event 0").click()
    expect(page.locator("#event-0 mark")).to_contain_text("live in Porto")


def test_the_inbox_is_worked_by_keyboard(visit, space, session):
    for city in ("Faro", "Braga", "Lisbon", "Porto"):
        session.say(f"I live in {city}.")
    session.post("extract/")
    eventually(space.is_idle)
    page = visit("editor", space.page + "review/")
    rows = page.locator(".items > li")
    press(page, "j", "r")
    expect(rows).to_have_count(2)
    expect(rows.first).to_be_focused()
    press(page, *"xjxd")
    expect(page.get_by_text("No superseded memories to review")).to_be_visible()
    assert (space.known("rejected"), space.known()) == (["I live in Lisbon."], ["I live in Porto."])
