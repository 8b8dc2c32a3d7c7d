"""Redraws the docs' pictures from the demo, on a server of its own: `python -m scripts.screenshots`."""

import memoryui_client
from memoryui_client.langgraph import MemoryUISaver
from scripts.demo_server import ACCOUNT, IMAGES, open_demo
from tests.support.graphs import chain, config, echo, say


def main() -> None:
    with open_demo(1440, 620) as (server, page):
        page.get_by_role("button", name="Hide the guide").click()
        page.get_by_role("button", name="Show the guide").wait_for()
        page.get_by_role("link", name="Delivery address").click()
        page.goto(page.url + "events/1/edit/")
        text = page.get_by_role("textbox", name="Text")
        text.fill(text.input_value().replace("Lisbon", "Porto"))
        page.get_by_label("Reason").fill("Misheard on the phone")
        page.get_by_role("button", name="Save").click()
        page.get_by_role("heading", name="Echoes").wait_for()
        page.get_by_role("link", name="Edited").click()
        page.get_by_role("heading", name="History").wait_for()
        page.get_by_role("button", name="Dismiss").click()
        page.evaluate("scrollTo(0, 0)")
        page.screenshot(path=IMAGES / "transcript.png")

        page.get_by_role("link", name="Sessions").first.click()
        page.get_by_role("link", name="Deposit for a cargo bike").click()
        page.get_by_role("button", name="Remove the call").wait_for()
        page.set_viewport_size({"width": 1440, "height": 860})
        page.screenshot(path=IMAGES / "checks.png")

        page.emulate_media(color_scheme="dark")
        page.get_by_role("link", name="Overview").click()
        page.get_by_role("link", name="7 days", exact=True).click()
        page.wait_for_load_state()
        page.screenshot(path=IMAGES / "overview.png")

        key = server.run("createkey", "--email", ACCOUNT["email"]).stdout
        memoryui_client.configure(f"{server.url}/api/v2", key)
        graph = chain(echo, saver=MemoryUISaver(page.url.split("/")[4]))
        say(graph, "Plan a trip", "I'm headed to SF", "Where am I going?", where=config(user="fictional-traveller"))
        page.emulate_media(color_scheme="light")
        for name in ("Sessions", "Plan a trip", "Checkpoints", "User I'm headed to SF"):
            page.get_by_role("link", name=name).first.click()
        page.get_by_role("link", name="Edit and fork from here").last.click()
        page.get_by_label("Text").fill("I'm headed to New York")
        page.get_by_role("button", name="Fork the thread").click()
        page.locator("#state ins").wait_for()
        graph.invoke(None, config(user="fictional-traveller"))
        page.reload()
        page.locator("#state ins").wait_for()
        page.screenshot(path=IMAGES / "checkpoints.png")


if __name__ == "__main__":
    main()
