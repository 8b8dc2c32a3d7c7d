"""Tests mem0's own clients, 1.x and 2.x, against a live server."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.connectors.protocols.clients.conftest import interpreter
from tests.support.api import ok
from tests.support.environments import RemoteError
from tests.support.protocols import Mem0, first_session
from tests.support.server import eventually


@pytest.fixture(scope="module", params=["mem0-1", "current"])
def run(request, live):
    with interpreter(request.param, live) as started:
        yield started


def texts(run, user="user-1"):
    return sorted(each["memory"] for each in run(f"client.get_all(filters={{'user_id': {user!r}}})")["results"])


def test_the_snippet_and_then_every_call(run, snippet, space):
    assert run(snippet("mem0")) == "I live in Lisbon."
    first_session(space, "user-1").rewrite(0, "I live in Porto.")
    assert texts(run) == ["I live in Porto."]

    job = run("client.add([{'role': 'user', 'content': 'I am vegan. My dog is Rex.'}], user_id='a/b', run_id='r')")
    eventually(lambda: ok(space.get(f"v1/event/{job['event_id']}/"))["status"] == "SUCCEEDED")
    eventually(space.is_idle)
    [found] = run("client.search('any pets?', filters={'AND': [{'user_id': 'a/b'}]}, top_k=1)")["results"]
    assert found["memory"] == "My dog is Rex."
    run(f"key = {found['id']!r}")
    assert run("client.update(key, text='My dog is Max.', metadata={'k': None})")["metadata"] == {"k": None}
    run("try: client.feedback(key, 'NEGATIVE', 'Wrong')\nexcept TypeError: pass")  # 1.x fails after our answer.
    assert space.items(f"memories/{found['id']}/revisions/")[-1]["reason"] == "Negative: Wrong"
    run("client.batch_update([{'memory_id': key, 'text': 'My dog is Bo.'}])")
    assert run("client.get(key)")["memory"] == "My dog is Bo."
    assert [each["event"] for each in run("client.history(key)")] == ["ADD", "UPDATE", "UPDATE"]
    assert len(run("client.get_all(filters={'user_id': '*'}, page=2, page_size=2)")["results"]) == 1
    run("client.batch_delete([{'memory_id': key}])")
    for call, error in (("client.delete(key)", "MemoryNotFoundError"), ("client.delete_all()", "ValidationError")):
        with pytest.raises(RemoteError, match=error):
            run(call)
    run("client.delete_all(filters={'AND': [{'run_id': 'r'}]})")
    assert (texts(run, "a/b"), texts(run)) == ([], ["I live in Porto."])

    run("client.project.update(custom_instructions='Only food.')")
    assert run("client.project.get(fields=['custom_instructions'])") == {"custom_instructions": "Only food."}
    assert ok(space.get())["customInstructions"] == "Only food."
    assert run("client.users()")["total_users"] == 2
    run("client.reset()")
    assert (run("client.users()")["results"], space.items("sessions/")) == ([], [])


def test_the_async_client_and_a_wrong_key(run, live, space):
    run(f"import asyncio, os, mem0; host = '{live.url}{space.path}'")
    run("client = mem0.AsyncMemoryClient(api_key=os.environ['MEMORYUI_API_KEY'], host=host)")
    assert run("asyncio.run(client.add('Likes tea', agent_id='a', infer=False))")["status"] == "SUCCEEDED"
    with pytest.raises(RemoteError, match="ValueError: Error: The API key is unknown"):
        run("mem0.MemoryClient(api_key='wrong', host=host)")


def test_eight_parallel_adds_of_one_fact_make_one_memory(space):
    with ThreadPoolExecutor(8) as pool:
        ids = set(pool.map(lambda _: Mem0(space).keep("Likes tea", user_id="pat", run_id="r"), range(8)))
    assert (len(ids), len(first_session(space).texts())) == (1, 8)
