"""Reading and correcting a transcript in the browser."""

import re

from playwright.sync_api import expect

from tests.browser.conftest import open_editor, press
from tests.support.api import tool_call, tool_result

# A headless browser never hides a tab. This says that it has, and lists in `polls` the elements that ask from then on.
_SET_HIDDEN = """(hidden) => {
    window.polls = [];
    document.addEventListener("htmx:before:request", (event) => polls.push(event.target.id));
    Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
    document.dispatchEvent(new Event("visibilitychange"));
}"""


def test_two_people_edit_one_event_and_neither_loses_anything(visit, session):
    session.say("I live in Lisbon and my dog is Rex.")
    edith = visit("editor", session.page)
    adam = visit("admin", session.page)
    hers = open_editor(edith, 0)
    his = open_editor(adam, 0)
    hers.fill("I live in Porto and my dog is Rex.")
    his.fill("I live in Lisbon and my dog is Max.")
    edith.get_by_label("Reason").fill("Misheard the city")
    edith.get_by_role("button", name="Save").click()
    expect(edith.locator("#event-0 .prose")).to_have_text("I live in Porto and my dog is Rex.")

    with adam.expect_response(lambda reply: "changes" in reply.url and reply.status == 200):
        session.say("The agent writes on meanwhile.")
    adam.get_by_role("button", name="Save").click()
    conflict = adam.locator(".conflict")
    expect(conflict).to_contain_text("Edith Editor changed this")
    expect(conflict).to_contain_text("Misheard the city")
    expect(conflict.locator("ins").first).to_have_text("Porto")
    expect(his).to_have_value("I live in Lisbon and my dog is Max.")
    adam.get_by_role("button", name="Save merged").click()
    for page in (adam, edith):
        expect(page.locator("#event-0 .prose")).to_have_text("I live in Porto and my dog is Max.")

    adam.locator("#event-0").get_by_role("link", name="Edited").click()
    versions = adam.locator(".versions > li")
    expect(versions).to_have_text([re.compile(who) for who in ("Adam Admin", "Edith Editor", "Olive Owner")])
    expect(versions.locator("ins")).to_have_text(["Max", "Porto"])
    versions.last.get_by_role("button", name="Restore").click()
    expect(adam.locator("#event-0 .prose")).to_have_text("I live in Lisbon and my dog is Rex.")
    expect(adam.locator("#panel")).to_be_hidden()


def test_events_and_results_arrive_while_the_page_is_open(visit, session):
    page = visit("viewer", session.page)
    session.append(tool_call("c1", "get_order"))
    expect(page.locator("#event-0")).to_contain_text("No result")
    expect(page.get_by_text("No events yet")).to_be_hidden()
    session.append(tool_result("c1", "shipped"))
    expect(page.locator("#event-0")).to_contain_text("Done")
    page.get_by_text("get_order").click()
    session.patch("events/1/", {"body": tool_result("c1", "delivered")})
    expect(page.locator("#event-0 #event-1").get_by_text("delivered")).to_be_visible()
    expect(page.get_by_role("link", name="Edit", exact=True)).to_have_count(0)


def test_a_hidden_tab_catches_up_when_shown_and_an_idle_one_asks_less(visit, session):
    session.say("Before")
    page = visit("viewer")
    page.clock.install()
    with page.expect_request(re.compile("inbox/count")) as counted:
        assert page.goto(session.page).headers["content-encoding"] == "gzip"
    assert counted.value.headers["x-automatic"] == "true"
    expect(page.locator("#flags-mark")).to_be_attached()
    page.clock.pause_at(page.evaluate("Date.now() / 1000 + 60"))
    expect(page.locator(".htmx-request")).to_have_count(0)
    page.evaluate(_SET_HIDDEN, True)
    session.rewrite(0, "Meanwhile")
    page.clock.run_for(60_000)
    assert page.evaluate("polls") == []
    # The clock stands still, so no timer asks.
    page.evaluate(_SET_HIDDEN, False)
    expect(page.locator("#event-0")).to_contain_text("Meanwhile")
    assert set(page.evaluate("polls")) == {"live", "session-flags", "session-findings", "session-memories"}

    def asks(name):
        expect(page.locator(".htmx-request")).to_have_count(0)
        page.evaluate("polls = []")
        page.dispatch_event(f"#{name}", "every")
        return name in page.evaluate("polls")

    # On a page where nothing happens, only the transcript itself goes on asking at every tick.
    asks("live")
    expect(page.locator(".htmx-request")).to_have_count(0)
    page.clock.set_system_time(page.evaluate("Date.now() / 1000 + 60"))
    assert [asks(name) for name in ("session-findings", "session-findings", "live", "live")] == [
        True,
        False,
        True,
        True,
    ]
    page.keyboard.press("Shift")
    assert asks("session-findings")


def test_new_events_wait_behind_a_count_while_the_reader_is_further_up(visit, session):
    session.fill(40)
    page = visit("viewer", session.page)
    session.say("the newest")
    page.get_by_role("link", name="1 new event").click()
    expect(page.get_by_text("the newest")).to_be_visible()
    expect(page.get_by_role("link", name="1 new event")).to_be_hidden()


def test_a_permalink_opens_around_its_event_and_pages_both_ways(visit, session):
    session.fill(200)
    page = visit("viewer", session.page + "events/100/")
    expect(page.locator("#event-100")).to_be_focused()
    page.get_by_role("link", name="Earlier events").click()
    expect(page.locator("#event-45")).to_be_attached()
    expect(page.locator("#event-95")).to_be_in_viewport()
    page.locator("#later").scroll_into_view_if_needed()
    expect(page.locator(".event")).to_have_count(150)


def test_correcting_by_keyboard_and_every_state_has_a_url(visit, session):
    session.fill(2)
    page = visit("editor", session.page)
    press(page, *"jje")
    expect(page).to_have_url(session.page + "events/1/edit/")
    page.reload()
    expect(page.get_by_role("textbox", name="Text")).to_be_focused()
    page.keyboard.type("Just ")
    press(page, "Control+Enter")
    expect(page.locator("#event-1 .prose")).to_contain_text("Just")
    expect(page.locator("#event-1")).to_be_focused()
    press(page, "h")
    expect(page.get_by_role("heading", name="History of event 1")).to_be_visible()
    press(page, "Escape")
    expect(page).to_have_url(session.page + "events/1/")


def test_a_viewer_proposes_a_fix_and_an_editor_accepts_it_in_the_inbox(visit, space, session):
    session.say("I live in Paris.")
    viewer = visit("viewer", session.page)
    press(viewer, "j", "!")
    viewer.get_by_label("What is wrong?").fill("She said Lisbon on the phone.")
    viewer.get_by_role("textbox", name="Text").fill("I live in Lisbon.")
    viewer.get_by_role("button", name="Send flag").click()
    expect(viewer.locator("#flags-0 ins")).to_have_text("Lisbon")
    assert session.texts() == ["I live in Paris."]

    editor = visit("editor", space.page + "inbox/")
    row = editor.get_by_role("listitem").filter(has_text="Flagged by Victor Viewer")
    expect(row.locator("ins")).to_have_text("Lisbon")
    row.get_by_role("button", name="Accept").click()
    expect(row).to_have_count(0)
    prompt = session.post("context/").text
    assert ("I live in Lisbon." in prompt, "Paris" in prompt, "phone" in prompt) == (True, False, False)


def test_adding_deleting_and_undoing(visit, session):
    page = visit("editor", session.page)
    page.get_by_role("link", name="Add event").click()
    page.get_by_role("textbox", name="Text").fill("Added by hand")
    page.get_by_role("button", name="Add to the session").click()
    page.locator("#event-0").get_by_role("link", name="Delete").click()
    page.get_by_role("button", name="Delete event").click()
    expect(page.locator("#event-0")).to_contain_text("Deleted by Edith Editor")
    assert session.texts() == []
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#event-0 .prose")).to_have_text("Added by hand")


def test_a_draft_stays_when_its_session_is_deleted(visit, session):
    session.say("one")
    page = visit("editor", session.page)
    draft = open_editor(page, 0)
    draft.fill("my draft")
    session.delete()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#problem")).to_contain_text("There is no such session.")
    expect(draft).to_have_value("my draft")
    page.close()
    page.complaints[:] = [each for each in page.complaints if "404" not in each]
