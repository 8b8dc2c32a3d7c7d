"""Tests that the LangGraph saver sends a task's writes in the request of the checkpoint that follows them."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from langchain_core.messages import AIMessage
from langgraph.checkpoint.base import empty_checkpoint

from memoryui_client import ClientError
from memoryui_client.langgraph import MemoryUISaver, _batching
from tests.support.graphs import config
from tests.support.server import eventually

REPLY = AIMessage("Sunny.", id="m1")


@pytest.fixture
def together(saver, requests, monkeypatch):
    """Hands over writes and, while they wait, a checkpoint. Returns where the writes hang, and both calls' futures."""
    monkeypatch.setattr(_batching, "_MAX_WAIT", 45)

    def run(written, metadata):
        first = saver.put(config(), empty_checkpoint(), {}, {})
        at = {"configurable": config()["configurable"] | first["configurable"]}
        checkpoint = empty_checkpoint() | {"channel_values": {"messages": [REPLY]}}
        requests.clear()
        with ThreadPoolExecutor() as pool:
            writes = pool.submit(saver.put_writes, at, written, "task")
            eventually(lambda: any(queue.waiting for queue in list(saver._batcher._queues.values())))
            return at, writes, pool.submit(saver.put, at, checkpoint, metadata, {"messages": "1"})

    return run


def test_both_are_stored_by_one_request(space, saver, requests, together):
    at, writes, put = together([("messages", [REPLY])], {})
    assert (writes.result(), len(requests), saver._batcher._queues) == (None, 1, {})
    for reader in (saver, MemoryUISaver(space.id)):
        assert reader.get_tuple(at).pending_writes == [("task", "messages", [REPLY])]
        assert reader.get(put.result())["channel_values"] == {"messages": [REPLY]}


@pytest.mark.parametrize(("write", "error"), [(("c" * 1001, 1), ClientError), (("messages", object()), TypeError)])
def test_a_bad_write_fails_alone(saver, together, write, error):
    at, writes, put = together([write], {})
    assert isinstance(writes.exception(), error)
    assert (saver.get(put.result())["channel_values"], saver.get_tuple(at).pending_writes) == (
        {"messages": [REPLY]},
        [],
    )


def test_a_refused_checkpoint_fails_alone(saver, together, settings):
    settings.MAX_EVENT_BYTES = 1000
    at, writes, put = together([("messages", [REPLY])], {"note": "x" * 2000})
    assert (writes.result(), put.exception().status_code) == (None, 413)
    assert saver.get_tuple(at).pending_writes == [("task", "messages", [REPLY])]
