"""Fixtures for the tests of search and context."""

import pytest

from memories.services import runner
from recall.search import engine
from recall.services import embedding
from spaces.providers import http_embedder
from tests.support.api import ok


@pytest.fixture
def find(space):
    """The texts that a search returns. By keyword, unless told otherwise."""

    def search(query, mode="keyword", **options):
        return [each["text"] for each in ok(space.post("search/", {"query": query, "mode": mode, **options}))["items"]]

    return search


@pytest.fixture
def settle():
    """What the worker would do."""
    engine._embed_query.cache_clear()
    http_embedder._client_for.cache_clear()

    def work():
        runner.run_due()
        for is_local in (True, False):
            embedding.embed_due(is_local=is_local)

    return work


@pytest.fixture
def remote(space, llm):
    ok(space.patch(body={"embedder": "url", "embedderModel": "letters", "embedderBaseUrl": llm.url}))
    return llm
