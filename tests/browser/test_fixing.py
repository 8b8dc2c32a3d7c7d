"""The whole way from the demo's wrong answer to its clean prompt, by mouse and by keyboard."""

from uuid import uuid4

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import press, violations
from tests.support.api import ok

COUNT_CLICKS = "addEventListener('pointerdown', () => (sessionStorage.clicks = Number(sessionStorage.clicks ?? 0) + 1))"


@pytest.fixture
def page(visit, live):
    """An editor's window on a demo that has just been loaded. Renaming it afterwards makes room for a fresh one."""
    page = visit("editor", "/spaces/")
    page.context.add_init_script(COUNT_CLICKS)
    page.get_by_role("button", name="Load the demo").click()
    expect_step(page, "Ask why")
    space_id = page.url.split("/")[4]
    yield page
    ok(live.api().patch(f"{space_id}/", {"name": str(uuid4())}))


def clicks(page):
    return page.evaluate("Number(sessionStorage.clicks ?? 0)")


def expect_step(page, name):
    expect(page.locator("#guide [aria-current=step]")).to_contain_text(name)


def type_the_right_city(page):
    expect(page.get_by_role("textbox", name="Text")).to_be_focused()
    press(page, "End", *["Backspace"] * len("eva."), *"oa.")


def expect_a_clean_prompt(page):
    replay = page.get_by_role("region", name="Replay")
    expect(replay).to_contain_text("no longer has the mistake")
    expect(replay.locator(".notice.ok q")).to_have_text("Geneva")
    expect(page.locator("#transcript")).not_to_contain_text("Geneva")
    expect(page.locator("#guide")).to_contain_text("That is all there is to it")


def tab_to(page, target, *, at_most):
    target.wait_for()
    for _ in range(at_most):
        press(page, "Tab")
        if target.evaluate("(element) => element === document.activeElement"):
            return
    pytest.fail(f"{at_most} presses of Tab did not reach {target}.")


def test_a_new_user_fixes_the_wrong_answer_in_at_most_eight_clicks(page):
    page.get_by_role("link", name="Show the wrong answer").click()
    page.locator("#event-4").get_by_role("link", name="Why?").click()
    likeliest = page.locator(".why-card").first
    for text in ("Given", "I live in Geneva.", "Opening an account by phone"):
        expect(likeliest).to_contain_text(text)
    expect_step(page, "Correct the cause")
    assert violations(page) == []

    likeliest.get_by_role("link", name="Correct user message").click()
    type_the_right_city(page)
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".echo ins")).to_have_text(["Genoa"] * 5)
    expect_step(page, "Fix its echoes")
    assert violations(page) == []
    toasts = page.locator(".toasts").bounding_box()
    assert toasts["x"] + toasts["width"] <= page.locator("#panel").bounding_box()["x"]  # So none can cover Fix.

    page.get_by_role("button", name="Fix").click()
    expect_step(page, "Replay")
    page.get_by_role("link", name="Replay the reply").click()
    expect_a_clean_prompt(page)
    assert violations(page) == []
    assert 0 < clicks(page) <= 8


def test_a_new_user_does_the_same_by_keyboard_and_hides_the_guide(page):
    press(page, "Tab", "Enter")  # Skips to the content.
    tab_to(page, page.get_by_role("link", name="Show the wrong answer"), at_most=3)
    press(page, "Enter")
    expect(page.locator("#event-4")).to_be_focused()
    press(page, "w")
    expect(page.get_by_role("heading", name="Why did it say that?")).to_be_focused()
    tab_to(page, page.get_by_role("link", name="Correct user message").first, at_most=5)
    press(page, "Enter")

    type_the_right_city(page)
    press(page, "Control+Enter")
    expect(page.get_by_role("heading", name="Echoes of event 1")).to_be_focused()
    press(page, "Control+Enter")
    expect(page.get_by_role("link", name="Replay the reply")).to_be_focused()
    press(page, "Enter")
    expect_a_clean_prompt(page)
    expect(page.get_by_role("heading", name="Replay of event 4")).to_be_focused()
    assert clicks(page) == 0

    page.get_by_role("button", name="Hide the guide").press("Enter")
    expect(page.get_by_role("button", name="Show the guide")).to_be_focused()
    press(page, "Enter")
    expect(page.locator(".guide-steps")).to_be_focused()
