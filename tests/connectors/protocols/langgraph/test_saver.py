"""Tests `MemoryUISaver`, the LangGraph checkpointer."""

import pickle
from base64 import b64encode

import msgpack
import pytest
from langchain_core.messages import AIMessage, HumanMessage, RemoveMessage
from langgraph.checkpoint.base import empty_checkpoint
from langgraph.checkpoint.memory import InMemorySaver
from langgraph.graph.message import REMOVE_ALL_MESSAGES
from langgraph.types import Command, Overwrite

from connectors.protocols.langgraph import keys
from connectors.protocols.langgraph.models import Checkpoint, Record
from memoryui_client import ClientError, ConflictError
from memoryui_client.langgraph import MemoryUISaver
from tests.connectors.protocols.langgraph.conftest import newest, on_path
from tests.support.api import ok
from tests.support.graphs import Chat, DeltaChat, PlainChat, ask, chain, config, echo, held, say, tool_agent
from tests.support.html import text_of


def test_a_thread_is_a_session_and_its_messages_are_events(space, graph):
    say(graph, "I live in Lisbon.", "Thanks")
    session = newest(space)
    assert (session.data["participants"], session.data["description"]) == (["pat"], "I live in Lisbon.")
    assert session.data["lifecycleStrategies"] == []
    assert on_path(space) == held(graph) == ["I live in Lisbon.", "echo: I live in Lisbon.", "Thanks", "echo: Thanks"]
    assert [event["emitterId"] for event in session.items("events/")] == ["pat", None, "pat", None]
    assert ok(space.post("search/", {"query": "Lisbon", "mode": "keyword", "participant": "pat"}))["items"]


@pytest.mark.parametrize(
    "build", [tool_agent, lambda saver: chain(chain(echo), saver=saver)], ids=["tools", "subgraph"]
)
def test_a_turn_costs_the_same_however_long_the_thread_is(saver, requests, build):
    graph = build(saver)

    def cost():
        requests.clear()
        before = Record.objects.count()
        say(graph, "word " * 100)
        return sum(len(sent.content) + len(got.content) for sent, got in requests), Record.objects.count() - before

    costs = [cost() for _ in range(10)]
    # A turn's bytes vary with which of its requests overlap.
    assert min(costs[-3:])[0] < max(costs[1:4])[0] * 1.15
    assert max(records for _, records in costs) <= 8


def test_a_pending_tool_call_gets_its_whole_state_back(space, saver, owner):
    graph = tool_agent(saver)
    say(graph, "Weather?", interrupt_before=["tools"])
    [task] = MemoryUISaver(space.id).get(config())["channel_values"]["__pregel_tasks"]
    assert task.arg["state"]["messages"] == graph.get_state(config()).values["messages"]
    assert text_of(owner.get(f"{newest(space).page}checkpoints/state/")).count("Weather?") >= 2
    graph.invoke(None, config())
    assert on_path(space) == held(graph)
    assert [each["eventType"] for each in newest(space).items("events/")] == [
        "message",
        "message",
        "tool_output",
        "message",
    ]


def test_another_process_reads_it_all_and_a_change_in_place_is_not_missed(space, graph):
    def shout(state):
        state["messages"][0].content = state["messages"][0].content.upper()
        return {"messages": []}

    say(graph, "one", "two")
    other = chain(shout, saver=MemoryUISaver(space.id))
    graph.get_state(config()).values["messages"][0].content = "scribbled on a copy"
    assert held(other) == held(graph) == ["one", "echo: one", "two", "echo: two"]
    say(other, "three")
    assert held(graph)[0] == on_path(space)[0] == "ONE"


def eventful(graph, **options):
    """A thread with an edit, a removal, a branch and an overwrite. Returns the messages of every checkpoint."""
    for number in range(4):
        graph.invoke({"messages": [HumanMessage(f"q{number}", id=f"q{number}")]}, config(), **options)
    graph.update_state(config(), {"messages": [HumanMessage("edited", id="q1"), RemoveMessage(id="q0")]})
    earlier = [each for each in graph.get_state_history(config()) if not each.next][2]
    graph.invoke({"messages": [{"role": "user", "content": "branch"}]}, earlier.config, **options)
    graph.invoke({"messages": "a bare text"}, config(), **options)
    graph.update_state(config(), {"messages": Overwrite([HumanMessage("only", id="only")])})
    say(graph, "last", **options)
    return [[m.content for m in each.values.get("messages", [])] for each in graph.get_state_history(config())]


@pytest.mark.parametrize("durability", ["async", "exit"])
@pytest.mark.parametrize("state", [Chat, DeltaChat])
def test_every_checkpoint_reads_as_with_langgraphs_own_saver(space, saver, state, durability):
    ours = eventful(chain(echo, state=state, saver=saver), durability=durability)
    assert ours == eventful(chain(echo, state=state, saver=InMemorySaver()), durability=durability)
    texts = dict(Record.objects.values_list("number", "preview"))
    listed = Checkpoint.objects.order_by("-checkpoint_id")
    assert [[texts[number] for number in keys.expanded(each.messages)] for each in listed] == ours
    assert on_path(space) == ours[0]


def test_what_is_trimmed_or_left_on_a_branch_stays_and_is_marked(space, graph, owner):
    say(graph, "one")
    after_one = graph.get_state(config()).config
    say(graph, "two")
    say(graph, "instead", where=after_one)
    graph.update_state(config(), {"messages": [RemoveMessage(id=REMOVE_ALL_MESSAGES), AIMessage("Summary")]})
    marks = {each["body"]["content"]: each.get("aside") for each in newest(space).items("events/")}
    assert (marks["one"], marks["two"], marks["instead"], marks["Summary"]) == ("trimmed", "branch", "trimmed", None)
    assert "On another branch" in text_of(owner.get(newest(space).page))
    assert "two" not in str(ok(newest(space).post("context/", {"strategy": "all"}))["messages"])
    assert {each["version"] for each in newest(space).items("events/")} == {1}


def test_an_interrupt_inside_a_subgraph_resumes(space, saver):
    graph = chain(echo, chain(ask), saver=saver)
    say(graph, "go")
    assert graph.get_state(config()).interrupts[0].value == "Sure?"
    graph.invoke(Command(resume="yes"), config())
    assert on_path(space) == held(graph) == ["go", "echo: go", "echo: go? yes"]


def test_plain_messages_under_another_name_may_repeat(space, saver):
    graph = chain(lambda _: {"history": [{"role": "assistant", "content": "ok"}]}, state=PlainChat, saver=saver)
    for _ in range(2):
        graph.invoke({"history": [("user", "yes")]}, config())
    assert on_path(space) == ["yes", "ok", "yes", "ok"]
    newest(space).rewrite(2, "no")
    assert graph.get_state(config()).values["history"][::2] == [["user", "yes"], ["user", "no"]]


def test_threads_without_a_user_share_nothing_and_take_the_first_that_is_named(space, graph):
    for thread in ("a/../b \0", 7):
        say(graph, "hi", where=config(thread, user=None))
    assert len({each["participants"][0] for each in space.items("sessions/")}) == 2
    say(graph, "me", where=config(7, user="ann"))
    say(graph, "me too", where=config(7, user="bob"))
    assert newest(space).data["participants"] == ["ann", "bob"]
    assert [each["emitterId"] for each in newest(space).items("events/")][::2] == ["ann", "ann", "bob"]


def test_a_thread_that_is_deleted_during_a_run_is_sent_again(space, graph, saver):
    def delete(state):
        ok(newest(space).delete(), 204)
        return echo(state)

    say(graph, "one")
    say(chain(delete, saver=saver), "two", durability="sync")
    assert on_path(space) == held(graph) == ["one", "echo: one", "two", "echo: two"]
    saver.delete_thread("trip")
    assert (held(graph), space.items("sessions/")) == ([], [])


@pytest.mark.parametrize("state", [Chat, DeltaChat])
def test_a_pruned_or_copied_thread_goes_on(space, saver, state):
    graph = chain(lambda now: {**echo(now), "heard": [1]}, state=state, saver=saver)
    say(graph, "1", "2", "3", "4")
    before = held(graph)
    saver.prune(["trip"])
    assert len(list(saver.list(config()))) == (1 if state is Chat else 12)  # `heard` has no snapshot yet.
    assert graph.get_state(config()).values.get("heard") == (None if state is Chat else [1] * 4)
    saver.copy_thread("trip", "copy")
    newest(space).rewrite(0, "changed")
    say(graph, "5", where=config("copy"))
    assert on_path(space) == held(graph, config("copy")) == ["changed", *before[1:], "5", "echo: 5"]
    assert held(graph) == before
    with pytest.raises(ConflictError):
        saver.copy_thread("trip", "copy")


def test_listing_pages_through_all_threads(saver):
    for number in range(30):
        saver.put(config(f"t{number % 3}"), empty_checkpoint(), {"step": number, "odd": bool(number % 2)}, {})
    assert [each.metadata["step"] for each in saver.list(None)] == [*range(29, -1, -1)]
    assert len(list(saver.list(None, limit=27))) == 27
    assert len(list(saver.list(None, filter={"odd": True}))) == 15


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (self.path, "w")


def a_put(**values):
    wire = {name: {"type": kind, "data": b64encode(data).decode()} for name, (kind, data) in values.items()}
    checkpoint = {"id": "1", "channel_versions": dict.fromkeys([*values, "messages"], 1)}
    given = {
        "values": {**wire, "messages": {"type": "list", "lists": {"": [*wire.values()]}}},
        "checkpoint": checkpoint,
    }
    return {"threadId": "t", "namespace": "", "parentId": None, "metadata": {}, "filled": [], **given}


def test_nothing_that_a_blob_names_is_run(space, owner, tmp_path):
    mark = str(tmp_path / "ran")
    deep = None
    for _ in range(2000):
        deep = msgpack.ExtType(7, msgpack.packb(deep))
    values = {
        "call": ("msgpack", msgpack.packb(msgpack.ExtType(1, msgpack.packb(["builtins", "open", [mark, "w"]])))),
        "secret": ("msgpack", msgpack.packb(msgpack.ExtType(0, msgpack.packb(["pydantic", "SecretStr", "hunter2"])))),
        "pickled": ("pickle", pickle.dumps(Trap(mark))),
        "deep": ("msgpack", msgpack.packb(deep)),
        "damaged": ("msgpack", b"\xdd\xff\xff\xff\xff"),
    }
    ok(space.post("langgraph/checkpoints/", a_put(**values)))
    shown = text_of(owner.get(f"{newest(space).page}checkpoints/state/?at=1"))
    assert ("(secret)" in shown, "hunter2" in shown, "unreadable: pickle" in shown) == (True, False, True)
    ok(space.post("redact/", {"text": "builtins", "scope": "space"}))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "change",
    [
        {"checkpoint": {"id": "a\0", "channel_versions": {}}},
        {"checkpoint": {"id": "1"}},
        {"values": {"messages": {"type": "list"}}},
        {"values": {"messages": {"type": "msgpack", "data": "?"}}},
        {"values": {"messages": {"type": "list", "lists": {"": [[3, 1]]}}}},
        {"values": {"unversioned": {"type": "null"}}},
        {"threadId": ""},
    ],
)
def test_a_malformed_put_is_refused_and_stores_nothing(space, change):
    assert space.post("langgraph/checkpoints/", a_put() | change).status_code == 422
    assert space.items("sessions/") == []


def test_a_thread_id_is_its_spaces_own(api, graph):
    say(graph, "one")
    assert held(chain(echo, saver=MemoryUISaver(api.new_space().id))) == []
    with pytest.raises(ClientError, match="404"):
        held(chain(echo, saver=MemoryUISaver("none")))
