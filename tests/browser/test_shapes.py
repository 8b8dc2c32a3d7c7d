"""A conversation in each shape is read, found and corrected in the browser."""

import json

from playwright.sync_api import expect

from tests.support import shapes
from tests.support.api import ok


def read(page):
    transcript = page.locator("#transcript")
    expect(transcript.locator(".prose:visible")).to_have_text([shapes.QUESTION, shapes.ANSWER])
    expect(transcript.get_by_role("img", name="Image")).to_have_js_property("naturalWidth", 1)
    expect(transcript.locator(".fold")).to_have_text(f"Reasoning {shapes.THOUGHT}")
    call = transcript.locator(".call")
    expect(call.locator("> summary")).to_have_text("repairs ticket: K-17 Done")
    expect(call).to_contain_text(shapes.RESULT)
    assert shapes.SIGNATURE not in transcript.inner_html()


def correct(page, row, label, value):
    row.get_by_role("link", name="Edit", exact=True).first.click()
    page.get_by_role("textbox", name=label, exact=True).fill(value)
    page.get_by_role("button", name="Save").click()
    expect(page.locator("form.editor")).to_have_count(0)


def test_each_shape_is_read_found_and_corrected(visit, space):
    page = visit("editor", reduced_motion="reduce")
    for name, bodies in shapes.CONVERSATIONS.items():
        session = space.new_session(description=name)
        events = [{"body": body, "emitter": {"type": "agent"}} for body in bodies]
        ok(session.post("events/batch/", {"events": events}), 201)

        page.goto(space.page + "search/?q=kayak")  # The earlier conversations no longer speak of one.
        page.locator(f'a[href*="{session.id}/events/0/"]').first.click()
        expect(page.locator("#event-0 mark")).to_contain_text("kayak")
        read(page)

        correct(page, page.locator("#event-0"), "Text", "Is my canoe ready?")
        expect(page.locator("#event-0 .prose")).to_have_text("Is my canoe ready?")
        expect(page.locator("#event-0 img")).to_have_js_property("naturalWidth", 1)
        correct(page, page.locator(".event", has=page.locator(".call")), "ticket", "K-71")
        expect(page.locator(".call > summary")).to_have_text("repairs ticket: K-71 Done")

        expected = json.dumps(bodies).replace("kayak", "canoe").replace("K-17", "K-71")
        assert json.dumps([event["body"] for event in session.items("events/")]) == expected, name
