"""The Connect page in the browser."""

from playwright.sync_api import expect

from tests.support.protocols import Mem0


def test_the_page_shows_when_the_first_event_arrives(visit, space):
    page = visit("editor", space.page)
    page.get_by_role("link", name="Connect an agent").click()
    page.get_by_role("link", name="mem0").click()
    expect(page.locator("#snippet pre")).to_contain_text(f"/api/v2/memory/{space.id}")
    expect(page.get_by_text("Waiting for the first event")).to_be_visible()
    Mem0(space).add("Likes <b>tea</b>", user_id="pat")
    page.get_by_role("link", name="Likes <b>tea</b>").click()
    expect(page.locator("#event-0")).to_contain_text("Likes <b>tea</b>")
