"""Tests `MemoryUIStore`, the LangGraph store."""

from datetime import timedelta

import pytest
import time_machine
from django.db import transaction
from django.utils import timezone
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from langgraph.store.base import GetOp, ListNamespacesOp, MatchCondition, PutOp, SearchOp
from langgraph.store.memory import InMemoryStore

from connectors.protocols.langgraph.models import Item
from connectors.protocols.langgraph.services.store import drop_expired
from memoryui_client import ClientError, _transport
from memoryui_client.langgraph import MemoryUIStore
from tests.support.api import ok
from tests.support.graphs import chain, config, say
from tests.support.html import fields_of, text_of

labels = st.sampled_from(["a", "ab", "%_\uffff\ud800"])
namespaces = st.lists(labels, min_size=1, max_size=3).map(tuple)
keys = st.sampled_from(["k", "", "\0."])
scalars = st.sampled_from([None, True, "x", " ", "\0\ud800", 1.5, 2**70])
nested = st.dictionaries(st.sampled_from(["x", "content", "text"]), scalars | st.lists(scalars, max_size=1))
values = st.fixed_dictionaries({"n": st.sampled_from([2, 9, 10])}, optional={"content": scalars | nested, "o": nested})
orders = st.dictionaries(st.sampled_from(["$eq", "$ne", "$gt", "$gte", "$lt", "$lte"]), st.integers(8, 10), min_size=1)
filters = st.fixed_dictionaries({}, optional={"n": orders, "content": scalars, "o": nested})
patterns = st.builds(
    MatchCondition,
    st.sampled_from(["prefix", "suffix"]),
    st.lists(labels | st.just("*"), min_size=1, max_size=2).map(tuple),
)
puts = st.builds(PutOp, namespaces, keys, values | st.none(), ttl=st.none())
reads = st.one_of(
    st.builds(GetOp, namespaces, keys),
    st.builds(SearchOp, st.lists(labels, max_size=2).map(tuple), filters, st.just(100), st.just(0)),
    st.builds(
        ListNamespacesOp,
        st.lists(patterns, max_size=2).map(tuple),
        st.none() | st.integers(1, 2),
        st.integers(1, 5),
        st.integers(0, 1),
    ),
)


def gist(result):
    if isinstance(result, list):
        return (
            result
            if not result or isinstance(result[0], tuple)
            else sorted(map(gist, result), key=lambda each: each[:2])
        )
    return result and (result.namespace, result.key, result.value)


@settings(max_examples=40, phases=[Phase.generate])
@given(
    st.lists(puts, min_size=4, max_size=8),
    st.lists(st.lists(puts | reads, min_size=1, max_size=4), min_size=2, max_size=4),
)
def test_it_agrees_with_the_store_in_memory(store, first, batches):
    """But for the order, `created_at`, and the empty namespaces that the other goes on listing."""
    theirs = InMemoryStore()
    with transaction.atomic():
        for batch in (first, *batches, [SearchOp((), limit=100)]):
            for op, ours in zip(batch, store.batch(batch), strict=True):
                for name in [name for name, held in theirs._data.items() if not held]:
                    del theirs._data[name]
                assert gist(ours) == (None if isinstance(op, PutOp) else gist(theirs.batch([op])[0]))
            theirs.batch([op for op in batch if isinstance(op, PutOp)])
        transaction.set_rollback(True)


def test_the_last_updated_come_first_and_keep_their_creation_time(store):
    for key in "abc":
        store.put(("n",), key, {"text": "the same"})
    created = store.get(("n",), "a").created_at
    store.put(("n",), "a", {"text": "other"})
    assert [each.key for each in store.search(("n",), offset=0, limit=2)] == ["a", "c"]
    assert [each.key for each in store.search(("n",), offset=2)] == ["b"]
    assert store.get(("n",), "a").created_at == created < store.get(("n",), "a").updated_at


def test_a_query_ranks_by_our_search(store):
    store.put(("n",), "diet", {"text": "Eats no peanuts", "kind": 1})
    store.put(("n",), "hidden", {"text": "peanuts peanuts", "kind": 1}, index=False)
    store.put(("n",), "home", {"city": "Lisbon", "kind": 1})
    store.put(("other",), "diet", {"text": "peanuts", "kind": 1})
    found = store.search(("n",), query="peanuts", filter={"kind": 1})
    assert [(each.key, each.score is None) for each in found] == [("diet", False), ("home", True), ("hidden", True)]
    assert [each.key for each in store.search((), query="Lisbon", limit=1)] == ["home"]
    with pytest.raises(ClientError, match="The operators are"):
        store.search((), filter={"kind": {"$in": [1]}})


def test_an_item_is_its_users_memory_and_the_agent_reads_its_correction(space, store, saver, editor):
    def remember(state, *, store):
        store.put(("facts",), "home", {"kind": "Memory", "content": {"content": "Lives in SF", "sure": True}})

    say(chain(remember, saver=saver, store=store), "hi", where=config(user="ann"))
    [memory] = space.items("memories/", participant="ann")
    path = f"memories/{memory['id']}/"
    page = f"{space.page}memories/{memory['id']}/"
    assert (memory["content"], "Namespacefacts" in text_of(editor.get(page))) == ("Lives in SF", True)
    editor.post(f"{page}edit/", fields_of(editor.get(f"{page}edit/")) | {"content": "Lives in NY"})
    corrected = {"kind": "Memory", "content": {"content": "Lives in NY", "sure": True}}
    assert store.get(("facts",), "home").value == corrected
    ok(space.patch(path, {"state": "rejected"}))
    store.put(("facts",), "home", corrected)
    assert (store.get(("facts",), "home"), store.list_namespaces()) == (None, [])
    store.put(("facts",), "home", {"content": "Lives in Faro"})
    assert space.known() == ["Lives in Faro"]


def test_a_value_without_a_text_is_edited_as_json_of_any_length(space, store):
    store.put(("n",), "k", {"cities": ["SF"] * 2000})
    [memory] = space.items("memories/")
    assert space.patch(f"memories/{memory['id']}/", {"content": "NY"}).status_code == 422
    ok(space.patch(f"memories/{memory['id']}/", {"content": memory["content"].replace("SF", "NY")}))
    assert store.get(("n",), "k").value == {"cities": ["NY"] * 2000}


def test_an_item_expires_unless_it_is_read(space, store):
    for key in ("read", "unread"):
        store.put(("n",), key, {"text": key}, ttl=10)
    Item.objects.update(expires_at=timezone.now() + timedelta(minutes=1))
    store.get(("n",), "read")
    store.get(("n",), "unread", refresh_ttl=False)
    with time_machine.travel(timezone.now() + timedelta(minutes=5)):
        assert [each.key for each in store.search(("n",))] == ["read"]
        drop_expired()
    assert space.known() == ["read"]


def test_a_viewer_reads_and_cannot_put(cast, space, store):
    store.put(("n",), "k", {})
    _transport.configure("http://127.0.0.1/api/v2", cast.key(cast.viewer))
    assert MemoryUIStore(space.id).get(("n",), "k").value == {}
    with pytest.raises(ClientError, match="403"):
        MemoryUIStore(space.id).delete(("n",), "k")
