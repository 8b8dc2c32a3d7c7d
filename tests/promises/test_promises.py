"""Corrections, deletions, redaction, erasure and archives hold through every way in, on a running server."""

from contextlib import suppress
from uuid import uuid4

import pytest

from memoryui_client import ClientError
from tests.promises.drivers import DRIVERS
from tests.promises.drivers.base import ANSWER, NotOffered

# These ids are also the keys of store items, which must not make an item someone else's.
PAT = "1"
KIM = "2"
PARIS = "I live in Paris."
LISBON = "I live in Lisbon."
PARIS_JOB = "I work at Paris Zoo."
LISBON_JOB = "I work at Lisbon Zoo."
OSLO = "I live in Oslo."
PEANUTS = "I am allergic to peanuts."
JAZZ = "I love jazz."
TEA = "I love tea."


def through(drivers):
    return pytest.mark.parametrize("client", drivers, indirect=True, ids=lambda driver: driver.__name__)


def offering(operation):
    return [driver for driver in DRIVERS if not isinstance(getattr(driver, operation), NotOffered)]


def say(client, person, *texts, meanwhile=lambda: None):
    for text in texts:
        client.write(person, text, meanwhile)


def given(client, person):
    return set(client.read(person)) - {ANSWER}


def known(team, person):
    """The active memories, which other agents of the space are given."""
    return set(team.space.known(participant=person))


@pytest.fixture
def secret():
    """A word that no other test has stored on the shared server."""
    return f"Zq{uuid4().hex[:10]}"


@through(DRIVERS)
def test_a_correction_and_a_delete_outlast_a_turn_and_an_archive(client, team):
    say(client, PAT, PARIS, PEANUTS)
    say(client, KIM, PARIS)
    team.extract()
    assert given(client, PAT) == known(team, PAT) == {PARIS, PEANUTS}

    def put_right():
        team.correct(PAT, PARIS, LISBON)
        team.delete(PAT, PEANUTS)

    say(client, PAT, JAZZ, meanwhile=put_right)
    assert given(client, PAT) == {LISBON, JAZZ}
    team.extract()
    assert given(client, PAT) == known(team, PAT) == {LISBON, JAZZ}
    assert given(client, KIM) == known(team, KIM) == {PARIS}

    archive = team.export_space()
    client.connect(team.open_new_space())
    team.upload("space.zip", archive)
    assert given(client, PAT) == known(team, PAT) == {LISBON, JAZZ}
    say(client, PAT, TEA)
    assert given(client, PAT) == {LISBON, JAZZ, TEA}
    assert PARIS in team.history(PAT, LISBON)


@through(DRIVERS)
def test_a_fix_of_echoes_outlasts_a_turn_and_can_be_undone(client, team):
    if client.keeps_messages:
        say(client, PAT, PARIS)
    else:
        team.hear(PAT, PARIS)
    say(client, PAT, PARIS_JOB)
    say(client, KIM, PARIS_JOB)
    team.correct(PAT, PARIS, LISBON)

    say(client, PAT, JAZZ, meanwhile=lambda: team.fix_echoes(PAT, LISBON))
    assert given(client, PAT) - {LISBON} == {LISBON_JOB, JAZZ}
    assert given(client, KIM) == {PARIS_JOB}

    team.undo_fix()
    assert given(client, PAT) - {LISBON} == {PARIS_JOB, JAZZ}


@through(offering("correct"))
def test_the_client_corrects_a_text(client, team):
    say(client, PAT, PARIS)
    team.extract()
    client.correct(PAT, PARIS, LISBON)
    team.extract()
    assert given(client, PAT) == known(team, PAT) == {LISBON}
    assert PARIS in team.export_person(PAT)


@through(offering("delete"))
def test_the_client_deletes_a_text(client, team):
    say(client, PAT, PARIS, PEANUTS)
    team.extract()
    client.delete(PAT, PEANUTS)
    assert given(client, PAT) == {PARIS}
    assert PEANUTS in team.export_person(PAT)


@through(DRIVERS)
def test_a_redaction_leaves_no_trace_after_a_turn_that_began_before_it(client, team, secret):
    say(client, PAT, f"I work at {secret}.")
    team.extract()
    assert given(client, PAT) == {f"I work at {secret}."}
    say(client, PAT, JAZZ, meanwhile=lambda: team.redact(secret))
    assert given(client, PAT) == {"I work at [redacted].", JAZZ}
    assert team.traces(secret) == set()


@through(DRIVERS)
def test_an_erasure_takes_one_person_and_outlasts_a_turn_and_an_archive(client, team, secret):
    say(client, PAT, f"I work at {secret}.")
    say(client, KIM, OSLO)
    team.extract()
    archive = team.export_space()
    theirs = team.export_person(PAT)
    assert secret in theirs
    assert OSLO not in theirs

    # The turn is refused, unless its protocol cannot tell it from a new one, which starts from nothing.
    with suppress(ClientError):
        say(client, PAT, JAZZ, meanwhile=lambda: team.erase(PAT))
    assert given(client, PAT) <= {JAZZ}
    team.wait_for_erasure()
    assert team.traces(secret) == set()

    team.erase(PAT)  # A conversation that they began anew would keep the archive's out by itself.
    team.wait_for_erasure()
    team.upload("space.zip", archive)
    assert given(client, PAT) == set()
    assert secret not in team.export_person(PAT)
    assert given(client, KIM) == known(team, KIM) == {OSLO}
