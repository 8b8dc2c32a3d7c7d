"""Browsing and forking a LangGraph thread's checkpoints in the browser."""

from playwright.sync_api import expect

from memoryui_client import _transport
from memoryui_client.langgraph import MemoryUISaver
from tests.browser.conftest import violations
from tests.support.graphs import chain, config, echo, held, say


def test_a_person_forks_a_real_graph_and_the_agent_resumes_from_the_fork(visit, live, space, monkeypatch):
    monkeypatch.setattr(_transport, "_configured", _transport.Connection(f"{live.url}/api/v2", live.keys["editor"], 60))
    graph = chain(echo, saver=MemoryUISaver(space.id))
    say(graph, "I'm headed to SF", "Where am I going?")
    old = graph.get_state(config()).config

    page = visit("editor", space.page)
    page.get_by_role("link", name="I'm headed to SF").click()
    page.get_by_role("link", name="Checkpoints").click()
    page.get_by_role("link", name="User I'm headed to SF").click()
    expect(page.locator("#state")).to_contain_text("Next: echo")
    page.get_by_role("link", name="Edit and fork from here").click()
    page.get_by_label("Text").fill("I'm headed to New York")
    assert violations(page) == []
    page.get_by_role("button", name="Fork the thread").click()
    expect(page.locator("#state ins")).to_have_text("New York")
    expect(page.locator(".tree .left")).to_have_count(4)
    assert violations(page) == []

    graph.invoke(None, config())
    assert held(graph) == ["I'm headed to New York", "echo: I'm headed to New York"]
    assert held(graph, old)[0] == "I'm headed to SF"
    page.set_viewport_size({"width": 390, "height": 800})
    page.get_by_role("link", name="Assistant echo: Where am I going?").click()
    expect(page.locator("#state .said")).to_contain_text("I'm headed to SF")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
