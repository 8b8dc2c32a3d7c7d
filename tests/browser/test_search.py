"""Searching in the browser."""

from playwright.sync_api import expect


def test_searching_jumps_into_the_transcript(visit, space, session):
    session.fill(80)
    session.say("My order is LC-2041, a blue tandem.")
    page = visit("viewer", space.page + "search/")
    page.get_by_role("searchbox").fill("lc-2041")
    expect(page.locator(".items > li").first.locator("mark")).to_have_text("LC-2041")
    page.get_by_role("link", name="#80").click()
    expect(page.locator("#event-80 mark")).to_be_in_viewport()


def test_the_playground_follows_the_question(visit, space, session):
    session.say("My locker code is 4711.")
    session.say("It rained all week.")
    page = visit("viewer", space.page + "playground/")
    expect(page.locator("#results")).to_contain_text("2 messages")
    page.get_by_label("Strategy").select_option("relevant")
    page.get_by_label("Question").fill("locker")
    expect(page.locator("#results .items > li")).to_contain_text(["4711"])
    expect(page.locator("#results")).to_contain_text("1 message,")
