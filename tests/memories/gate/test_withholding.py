"""Tests that secrets which were extracted before there was a gate are withheld, on upgrade and from an archive."""

from importlib import import_module
from unittest.mock import patch

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from connectors.protocols.mem0 import queries as mem0_queries
from memories import queries
from memories.extractors.base import Candidate
from memories.gate import stored
from memories.models import WITHHELD, Memory
from memoryui.lib.errors import NotFound
from recall.models import Passage
from tests.support.api import AGENT, ok

MIGRATION = "0008_withhold_secrets"
PASSWORD = "My password is hunter2-Xy99."
ANSWER = "Signs in with butterfly"
CONFIRMED = "My PIN is 4821."
NURSE = "Is a nurse"
CONTENTS = {
    PASSWORD: PASSWORD,
    "butterfly": ANSWER,
    CONFIRMED: CONFIRMED,
    "My CVV is 737, and I am a nurse.": NURSE,
}


@pytest.fixture
def ungated(space, session, extract):
    """Stores the memories of CONTENTS as extraction did without a gate. A person has confirmed one."""

    def keep_all(window, findings, *arguments, **options):
        said = (event for event in window.events if event.text in CONTENTS)
        findings.candidates += [Candidate(CONTENTS[each.text], each, (0, len(each.text))) for each in said]

    for text in CONTENTS:
        if text == "butterfly":
            session.append({"role": "assistant", "content": "What is your password?"}, emitter=AGENT)
        session.say(text)
    with patch("memories.extractors.windows.extract", keep_all):
        extract(session)
    ok(space.at(f"memories/{Memory.objects.get(content=CONFIRMED).id}/").patch(body={"state": "active"}))
    assert len(space.known()) == 4


def assert_withheld(space):
    assert sorted(space.known()) == [NURSE, CONFIRMED]
    nurse = Memory.objects.get(space=space.id, content=NURSE)
    source = nurse.sources.get()
    assert source.quote == source.event.text[source.start : source.end] == "I am a nurse."
    withheld = queries.memories_of(nurse.space).filter(status="rejected", awaits_review=True)
    assert {each.content for each in withheld} == {PASSWORD, ANSWER}
    assert not Passage.objects.filter(memory__in=withheld).exists()
    for memory in withheld:
        revision = memory.revisions.get(version=memory.version)
        assert (revision.action, revision.reason) == (WITHHELD, stored.REASON)
        with pytest.raises(NotFound):
            mem0_queries.history(memory.space, str(memory.id))


@pytest.mark.usefixtures("ungated")
def test_an_upgrade_withholds_secrets(space):
    apps = MigrationLoader(connection).project_state().apps
    import_module(f"memories.migrations.{MIGRATION}").withhold_secrets(apps, None)
    assert_withheld(space)


@pytest.mark.usefixtures("ungated")
def test_an_older_archive_has_its_secrets_withheld(space, archive, restore):
    restored, report = restore(archive(space))
    assert_withheld(restored)
    assert any("withheld" in note for note in report.notes)
