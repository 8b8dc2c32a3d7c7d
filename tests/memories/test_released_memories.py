"""Tests that memories stored before statements had their own times keep their states, and follow the rules."""

import pytest

from memories.models import Contradiction, Source
from tests.memories.test_statements import OSLO, PARIS, altered
from tests.memories.test_statements_crossed import memory_of
from tests.support.api import ok
from tests.support.migrations import migrate_back, migrate_to_newest


def migrate_again():
    """Drop the contradictions and the statements' times, and let the migration work from what is left."""
    migrate_back([("memories", "0005_held_revisions")])
    migrate_to_newest()


@pytest.mark.usefixtures("model")
def test_a_chain_of_replacements_becomes_contradictions(space, extract):
    def everything():
        memories = space.items("memories/")
        return memories, [space.items(f"memories/{each['id']}/revisions/") for each in memories]

    for text in (PARIS, OSLO, "I live in Rome.", "My dog is Bo."):
        later = space.new_session()
        later.say(text)
        extract(later)
    ok(memory_of(space, "Has a dog called Bo").patch(body={"pinned": True}))
    before = everything()
    migrate_again()
    assert everything() == before
    pairs = Contradiction.objects.values_list("one__content", "other__content")
    assert [(one[:3], other[:3]) for one, other in pairs] == [("Liv", "Liv")] * 3
    ok(memory_of(space, "Lives in Rome").patch(body={"state": "rejected"}))
    assert space.known() == ["Has a dog called Bo", "Lives in Oslo"]


def test_a_source_without_times_goes_with_its_fork_only_if_the_fork_altered_it(space, session, extract, model):
    session.say(f"{PARIS} My dog is Rex.")
    fork = session.fork(0, **altered(f"{OSLO} My dog is Rex."))
    extract(fork)
    Source.objects.update(said_at=None, heard_at=None)
    ok(fork.delete(), 204)
    assert space.known() == ["Has a dog called Rex"]
