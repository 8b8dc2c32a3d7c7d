"""Tests MemMachine's own client against a live server."""

import pytest

from tests.connectors.protocols.clients.conftest import interpreter
from tests.support.environments import RemoteError
from tests.support.protocols import first_session
from tests.support.server import eventually


@pytest.fixture(scope="module")
def run(live):
    with interpreter("current", live) as started:
        yield started


def test_the_snippet_and_then_every_call(run, snippet, space):
    assert run(snippet("memmachine")) == "I live in Lisbon."
    first_session(space, "user-1").rewrite(0, "I live in Porto.")
    eventually(lambda: space.known() == ["I live in Porto."] and space.is_idle())
    found = run("memory.search('Which city?')")["content"]
    assert found["episodic_memory"]["short_term_memory"]["episodes"][0]["content"] == "I live in Porto."
    assert found["semantic_memory"][0]["value"] == "I live in Porto."

    run("project = client.get_or_create_project('acme', 'shop:1', description='A shop')")
    run("memory = project.memory(metadata={'user_id': \"O'Brien\"})")
    run("import datetime; old = datetime.datetime(2025, 1, 1)")
    run("uids = [memory.add(text, role='user', timestamp=old)[0].uid for text in ('We sell bees.', 'And', 'so', 'on')]")
    long_term = run("memory.search('bees', limit=2, expand_context=1)")["content"]["episodic_memory"][
        "long_term_memory"
    ]
    assert [each["content"] for each in long_term["episodes"]] == ["We sell bees.", "And"]
    assert run("memory.delete_episodic(episodic_ids=uids[1:])") is True
    assert (run("project.get_episode_count()"), len(run("memory.list()")["content"]["episodic_memory"])) == (1, 1)

    run("own = memory.get_semantic_set_id(metadata_tags=['user_id'], set_metadata={'user_id': \"O'Brien\"})")
    run("key = memory.add_feature(set_id=own, category_name='c', tag='t', feature='f', value='v', citations=uids[:1])")
    run("memory.update_feature(feature_id=key, value='w')")
    assert run("memory.get_feature(key, load_citations=True)")["value"] == "w"
    assert run("[each.id for each in memory.list_semantic_set_ids()]") == ["O'Brien"]
    assert run("memory.delete_semantic(semantic_id=key), memory.get_feature(key)") == [True, None]

    run("memory.configure_episodic_memory(short_term_memory_enabled=False)")
    assert run("memory.get_episodic_memory_config()")["short_term_memory_enabled"] is False
    assert run("client.health_check()")["status"] == "healthy"
    assert "memmachine_episodes 1" in run("client.get_metrics()")
    assert run("[each.project_id for each in client.list_projects()], project.delete()") == [["shop:1"], True]
    with pytest.raises(RemoteError, match="404"):
        run("client.config().get_config()")
