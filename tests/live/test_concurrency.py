"""Races against the real server, which has several processes."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from tests.support.api import AGENT, ok, rule
from tests.support.server import eventually

WRITERS = 16


def race(act):
    start = Barrier(WRITERS)

    def run(number):
        start.wait()
        return act(number)

    with ThreadPoolExecutor(WRITERS) as pool:
        return list(pool.map(run, range(WRITERS)))


def statuses(responses):
    return sorted(response.status_code for response in responses)


@pytest.fixture
def space(live):
    return live.api().new_space()


def test_parallel_writers_leave_gapless_numbers_and_whole_batches(session):
    def write(writer):
        for _ in range(5):
            session.say(f"single {writer}")
        batch = [{"body": {"content": f"batch {writer}"}, "emitter": AGENT}] * 5
        return [each["sequenceId"] for each in ok(session.post("events/batch/", {"events": batch}), 201)["items"]]

    batches = race(write)
    assert all(numbers == list(range(numbers[0], numbers[0] + 5)) for numbers in batches)
    assert [each["sequenceId"] for each in session.items("events/", limit=1000)] == list(range(WRITERS * 10))


def test_of_racing_edits_with_one_token_one_wins(session):
    token = session.say("first")["createdAt"]
    responses = race(lambda n: session.patch("events/0/", {"body": {"content": str(n)}}, createdAt=token))
    assert statuses(responses) == [200] + [422] * 15
    assert len(session.items("events/0/revisions/")) == 2


@pytest.mark.parametrize(("path", "body"), [("events/0/", {"type": "x"}), ("", {"description": "x"})])
def test_of_racing_edits_with_one_version_one_wins(session, path, body):
    session.say("first")
    assert statuses(race(lambda _: session.patch(path, body, headers={"If-Match": "1"}))) == [200] + [409] * 15


def test_of_racing_creates_with_one_key_one_wins_and_the_rest_learn_its_id(live, space):
    api = live.api()
    sessions = race(lambda _: space.post("sessions/", {"participants": ["pat"], "deduplicationKey": "k"}))
    spaces = race(lambda _: api.post("new/", {"deduplicationKey": space.id}))
    assert statuses(sessions) == statuses(spaces) == [201] + [409] * 15
    assert len({each.json().get("id") or each.json()["existingSessionId"] for each in sessions}) == 1


def test_racing_retries_of_one_append_store_it_once(session):
    event = {"body": {"content": "once"}, "emitter": AGENT}
    assert statuses(race(lambda _: session.post("events/", event, headers={"Idempotency-Key": "k"}))) == [201] * 16
    assert session.texts() == ["once"]


def test_the_real_worker_trashes_a_session_and_it_can_be_restored(space):
    session = space.new_session(lifecycleStrategies=[rule(ttl=2)])
    session.say("hello")
    eventually(lambda: session.get().status_code == 404)
    ok(session.post("restore/"))
    witness = space.new_session(lifecycleStrategies=[rule(ttl=1)])
    eventually(lambda: witness.get().status_code == 404)
    assert session.texts() == ["hello"]


def test_a_chunked_request_is_read_and_an_oversized_one_is_answered(session):
    chunks = iter([b'{"emitter": {"type": "agent"},', b' "body": {"content": "in pieces"}}'])
    assert ok(session.post("events/", raw=chunks), 201)["body"] == {"content": "in pieces"}
    assert "MEMORYUI_MAX_REQUEST_BYTES" in ok(session.post("events/", raw=b" " * (65 << 20)), 413)["detail"]


def test_two_owners_who_demote_each_other_at_once_leave_one(live):
    script = """
from concurrent.futures import ThreadPoolExecutor
from teams.access import Caller
from teams.models import Membership, Role, User
from teams.services import teams

def demote(pair):
    try:
        teams.change_role(Caller.of(pair[0], "page"), pair[1], Role.VIEWER)
    except Exception as error:
        assert error.status == 403

for _ in range(10):
    one = teams.create_team(User.objects.get(email="outsider@example.com"), "Race", "page")
    user = User.objects.create(email=f"{one.id}@example.com")
    other = Membership.objects.create(team=one.team, user=user, role=Role.OWNER)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(demote, [(one, other), (other, one)]))
    print(one.team.memberships.filter(role=Role.OWNER).count())
"""
    assert live.python(script).split() == ["1"] * 10
