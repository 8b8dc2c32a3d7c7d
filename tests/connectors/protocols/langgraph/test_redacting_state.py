"""Tests redaction in a LangGraph state: numbers, other spellings, and values that cannot be opened."""

from dataclasses import dataclass
from decimal import Decimal

import pytest
from langchain_core.messages import AIMessage, HumanMessage
from langgraph.checkpoint.serde.jsonplus import JsonPlusSerializer

from connectors.protocols.langgraph import blobs
from connectors.protocols.langgraph.blobs import SerializedValue
from memoryui_client.langgraph import MemoryUISaver
from tests.privacy.test_redaction_reach import unreached
from tests.support.api import ok
from tests.support.graphs import chain, config, held, say
from tests.support.traces import columns_holding


@dataclass
class Door:
    code: int


@pytest.fixture
def redact(space):
    return lambda text, **options: ok(space.post("redact/", {"text": text, "scope": "space", **options}))


def noted(saver, notes, *messages):
    graph = chain(lambda _: {"notes": notes, "messages": list(messages)}, saver=saver)
    say(graph, "hello")
    return graph


def notes_of(graph):
    return graph.get_state(config()).values["notes"]


def test_a_number_leaves_state_tool_calls_and_the_store(space, saver, store, redact):
    call = AIMessage("", tool_calls=[{"name": "unlock", "args": {"code": 482137, "tries": 14821370}, "id": "c"}])
    notes = {"code": 482137, "float": 482137.0, "count": 14821370, "door": Door(482137), "by": {482137: [1]}}
    graph = noted(saver, notes | {"exact": Decimal(482137)}, call)
    store.put(("doors",), "front", {"code": 482137, "count": 14821370})

    planned = redact("482137", dryRun=True)
    assert redact("482137") == planned
    assert (planned["events"], planned["memories"], unreached(planned)) == (1, 1, {})
    state = graph.get_state(config()).values
    assert state["messages"][1].tool_calls[0]["args"] == {"code": "[redacted]", "tries": 14821370}
    assert state["notes"] == {
        "code": "[redacted]",
        "float": "[redacted]",
        "count": 14821370,
        "door": Door("[redacted]"),
        "by": {"[redacted]": [1]},
        "exact": "[redacted]",
    }
    assert store.get(("doors",), "front").value == {"code": "[redacted]", "count": 14821370}
    assert "482137" not in str(list(graph.get_state_history(config()))).replace("14821370", "")


def test_spellings_leave_texts_bytes_and_keys_and_no_value_is_lost(saver, redact):
    by_name = {"Zoë": [1], "ZOË": [2]}
    graph = noted(saver, {"bytes": "Hi Zoë".encode(), "link": "?n=Zo%C3%AB", "by": by_name}, AIMessage("Zoe\u0308!"))
    redact("Zoë")
    assert held(graph) == ["hello", "[redacted]!"]
    assert notes_of(graph) == {
        "bytes": b"Hi [redacted]",
        "link": "?n=[redacted]",
        "by": {"[redacted]": [1], "[redacted]*": [2]},
    }


def test_messages_that_are_kept_under_a_redacted_key_stay(saver, redact):
    graph = noted(saver, {"Quux": [HumanMessage("kept", id="m")]})
    assert unreached(redact("Quux")) == {}
    assert notes_of(graph) == {"[redacted]": [HumanMessage("kept", id="m")]}
    assert columns_holding("Quux") == set()


def test_a_token_count_stays_a_number_and_is_named(saver, redact):
    usage = {"input_tokens": 482, "output_tokens": 1, "total_tokens": 483}
    graph = noted(saver, {}, AIMessage("Room 482", usage_metadata=usage))
    assert unreached(redact("482")).keys() == {"structure"}
    reply = graph.get_state(config()).values["messages"][1]
    assert (reply.content, reply.usage_metadata) == ("Room [redacted]", usage)


def test_what_cannot_be_opened_is_named(space, redact):
    saver = MemoryUISaver(space.id, serde=JsonPlusSerializer(pickle_fallback=True))
    graph = noted(saver, {"code": complex(482137)})
    planned = unreached(redact("482137", dryRun=True))
    assert planned == unreached(redact("482137")) == {"unreadable": 2}  # The node's write, and the channel's value.
    assert notes_of(graph) == {"code": complex(482137)}


def test_a_threads_id_and_an_items_address_are_named(graph, store, redact):
    say(graph, "hello", where=config("trip-of-quux"))
    store.put(("people", "Quux"), "about-quux", {"text": "Likes tea"})
    assert unreached(redact("Quux")) == {"identifiers": 4}  # The item's participant is named after its namespace.
    assert held(graph, config("trip-of-quux")) == ["hello", "echo: hello"]


def test_an_object_that_is_stored_as_json_keeps_its_class():
    stored = b'{"lc": 1, "type": "constructor", "id": ["langchain", "Note"], "kwargs": {"Note": ["Note"]}}'
    after = blobs.rewritten(SerializedValue(blobs.JSON, stored), lambda value: "gone" if value == "Note" else value)
    assert after.data == stored.replace(b'["Note"]', b'["gone"]')


def test_an_archive_from_before_a_redaction_brings_no_key_back(api, space, saver, archive, restore):
    noted(saver, {"Quux": [HumanMessage("kept", id="m")]})
    before = archive(space)
    other = api.new_space()
    other.new_session().say("Quux")
    for each in (space, other):
        ok(each.post("redact/", {"text": "Quux", "scope": "space"}))
    restore(before, other)
    assert columns_holding("Quux") == set()
    graph = chain(lambda _: {}, saver=MemoryUISaver(other.id))
    assert notes_of(graph) == {"[redacted]": [HumanMessage("kept", id="m")]}
