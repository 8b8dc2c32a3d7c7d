"""Tests of the REST API for sessions."""

import pytest
import time_machine
from django.utils import timezone

from tests.support.api import ok, rule


def ids(space, **query):
    return [each["id"] for each in space.items("sessions/", **query)]


@pytest.mark.parametrize("fields", [{}, {"lifecycleStrategies": []}, {"lifecycleStrategies": None}])
def test_a_session_starts_at_version_one_with_the_default_strategy(space, fields):
    data = space.new_session(**fields).data
    assert (data["version"], data["description"], data["metadata"], data["deduplicationKey"]) == (1, None, None, None)
    assert data["lifecycleStrategies"] == [{"type": "soft_delete", "trigger": {"ttl": 15_552_000}, "opts": None}]


@pytest.mark.parametrize("participants", [None, [], ["a", "b"], [""], ["x" * 256], [5], "pat"])
def test_a_session_has_exactly_one_participant(space, participants):
    assert space.post("sessions/", {"participants": participants}).status_code == 422


def test_nul_and_lone_surrogates_survive_in_every_field(space):
    odd = "a\x00b\ud800\uffff0000"
    session = space.new_session(odd, description=odd, metadata={odd: odd}, deduplicationKey=odd)
    session.say(odd, type=odd)
    data = ok(session.get())
    assert [data["participants"], data["description"], data["metadata"]] == [[odd], odd, {odd: odd}]
    assert [(each["emitterId"], each["eventType"]) for each in session.items("events/")] == [(odd, odd)]
    assert ids(space, description="a\x00b") == [session.id]
    assert ids(space, participants="a\x00b") == ids(space, deduplicationKey="\x00") == []


def test_a_taken_key_points_to_the_existing_session(api, space):
    first = space.new_session(deduplicationKey="k")
    response = space.post("sessions/", {"participants": ["other"], "deduplicationKey": "k"})
    body = ok(response, 409)
    assert (body["errorName"], body["existingSessionId"]) == ("SessionDeduplicationConflict", first.id)
    assert body["existingSessionUrl"] == response["Location"] == f"http://testserver{first.path}"
    assert api.new_space().new_session(deduplicationKey="k").id != first.id


def test_deleting_frees_the_key_and_the_next_session_starts_empty(space):
    first = space.new_session(deduplicationKey="k")
    first.say("old")
    ok(first.delete(), 204)
    assert [first.get().status_code, first.get("events/").status_code, first.delete().status_code] == [404] * 3
    second = space.new_session(deduplicationKey="k")
    assert (second.texts(), ids(space)) == ([], [second.id])


def test_a_patch_replaces_only_what_it_sends(space):
    session = space.new_session(description="d", metadata={"a": 1, "b": 2})
    data = ok(session.patch(body={"metadata": {"c": None}, "participants": ["x"]}))
    assert [data[key] for key in ("description", "metadata", "version", "participants")] == [
        "d",
        {"c": None},
        2,
        ["pat"],
    ]
    assert ok(session.patch(body={"metadata": None}))["metadata"] is None


@pytest.mark.parametrize(
    ("header", "status"), [("1", 200), ('"1"', 200), ("*", 200), ("0", 409), ("2", 409), ("x", 422)]
)
def test_if_match(session, header, status):
    session.say("events leave the version alone")
    body = ok(session.patch(body={"description": "new"}, headers={"If-Match": header}), status)
    assert "errorName" not in body
    assert ok(session.get())["description"] == ("new" if status == 200 else None)


def test_participants_match_literally_and_whole(space):
    made = {name: space.new_session(name).id for name in ("a_b", "a-b", "1", "10")}
    assert ids(space, participants="a_b") == [made["a_b"]]
    assert ids(space, participants=["1", "a-b"]) == [made["1"], made["a-b"]]
    assert space.get("sessions/", participants=[str(n) for n in range(51)]).status_code == 422


@pytest.mark.parametrize(
    ("query", "found"),
    [("//THREAD/é", 0), ("%", 1), ("_", 2), ("\\", 3), ("0% s", 1), ("ΣΟΦΌΣ", 4), ("拿铁", 5), ("thread/x", None)],
)
def test_the_description_filter_is_a_literal_substring_in_any_case(space, query, found):
    texts = ["//thread/É/", "100% sure", "a_b", "c\\d", "σοφός", "我喜欢喝拿铁"]
    made = [space.new_session(description=text).id for text in texts]
    assert ids(space, description=query) == ([] if found is None else [made[found]])


def test_filters_combine_and_follow_edits(space):
    session = space.new_session("pat", description="old words")
    space.new_session("sam", description="new words")
    ok(session.patch(body={"description": "new words"}))
    assert ids(space, participants="pat", description="new") == [session.id]
    assert ids(space, description="old") == []


def test_rows_with_equal_times_page_once_each_under_a_filter(space):
    with time_machine.travel(timezone.now(), tick=False):
        made = {space.new_session(description="wanted").id for _ in range(250)}
        space.new_session(description="other")
    pages = [ok(space.get("sessions/", description="wanted", offset=offset)) for offset in (0, 100, 200)]
    assert [(len(page["items"]), page["total"], page["limit"]) for page in pages] == [
        (n, 250, 100) for n in (100, 100, 50)
    ]
    assert {item["id"] for page in pages for item in page["items"]} == made


def test_a_list_costs_the_same_queries_whatever_its_length(space, django_assert_num_queries):
    for _ in range(20):
        space.new_session()
    with django_assert_num_queries(3):
        space.get("sessions/")


@pytest.mark.parametrize(
    "strategies",
    [
        [rule(ttl=0)],
        [rule(ttl=63_072_001)],
        [rule(ttl=1.5)],
        [rule(ttl="5")],
        [rule(ttl=True)],
        [rule(eventCount=1_000_001)],
        [rule(tokenCount=100_000_001)],
        [rule()],
        [rule(ttl=5, idle=5)],
        [rule("archive", ttl=5)],
        [rule(opts={"softDelete": False}, ttl=5)],
        [rule("extract_memories", {"softDelete": "no"}, ttl=5)],
        [rule(ttl=5)] * 6,
        [None],
        None,
    ],
)
def test_invalid_strategies_are_422(session, strategies):
    problem = ok(session.patch(body={"lifecycleStrategies": strategies}), 422)["detail"][0]
    assert problem["loc"][:2] == ["body", "lifecycleStrategies"]


def test_extraction_options_get_their_defaults_and_keep_users_json(space):
    metadata = {"snake_case": [None, "\x00"]}
    session = space.new_session(lifecycleStrategies=[rule("extract_memories", {"metadata": metadata}, idle=60)])
    [stored] = ok(session.get())["lifecycleStrategies"]
    assert stored["opts"].items() >= {"softDelete": True, "agentId": None, "metadata": metadata}.items()
