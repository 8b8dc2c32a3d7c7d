"""Importing a file in the browser."""

from playwright.sync_api import expect

from tests.browser.conftest import violations

_DROP = """content => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([content], "chats.csv"));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_a_dropped_table_is_previewed_reassigned_imported_and_undone(visit, space):
    page = visit("editor", space.page + "import/", reduced_motion="reduce")
    page.evaluate(_DROP, "Wer;Was;Time\nAnn;Hallo;01/02/2024\nBen;Guten Tag;01/02/2024\n;Wer war das?;")
    expect(page.get_by_role("button", name="Import")).to_be_disabled()
    page.get_by_label("Speaker").select_option("Wer")
    page.get_by_label("Message", exact=True).select_option("Was")
    expect(page.locator("#refusal")).to_contain_text("is ambiguous")
    page.get_by_label("Dates such as").select_option("Day first")
    expect(page.locator("#sample")).to_contain_text("1 Feb 2024")
    assert (violations(page), space.items("sessions/")) == ([], [])

    page.get_by_role("button", name="Import").click()
    expect(page.get_by_text("Row 4: It names no speaker.")).to_be_visible()
    page.get_by_role("button", name="Undo the import").wait_for()
    assert (violations(page), space.items("sessions/")[0]["eventCount"]) == ([], 2)
    page.get_by_role("button", name="Undo the import").click()
    page.get_by_role("dialog").get_by_role("button", name="Undo the import").click()
    expect(page.get_by_text("Undone", exact=True)).to_be_visible()
    assert space.items("sessions/") == []
