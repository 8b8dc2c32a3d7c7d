"""Tests what the command palette finds, and what it must not show."""

import pytest

from tests.support.api import Api, ok


@pytest.fixture
def jump(editor):
    return lambda text, **query: [each.url for each in editor.get("/jump/", {"q": text, **query}).context["places"]]


def test_it_finds_spaces_sessions_and_participants_by_their_words(space, jump):
    session = space.new_session("Zoë-7", description="A lost PARCEL")
    assert jump("supp") == [space.page]
    assert jump("parcel") == [session.page]
    assert jump("zoë") == [f"{space.page}participant/?id=Zo%C3%AB-7"]
    assert jump("", space=space.id) == [session.page, space.page]
    assert jump("\x00%") == []


def test_it_finds_any_id_whole_short_or_inside_a_url(space, session, jump):
    event = session.say("Hello")
    memory = ok(space.post("memories/", {"participant": "pat", "content": "Likes tea"}), 201)
    run = ok(session.post("extract/"), 202)
    assert (
        jump(session.id[:8]) == jump(f"https://example.com{session.page}") == jump(session.id.upper()) == [session.page]
    )
    assert jump(space.id) == [space.page]
    assert jump(f'"{event["id"]}"') == [session.page + "events/0/"]
    assert jump(memory["id"]) == [f"{space.page}memories/{memory['id']}/"]
    assert jump(run["id"]) == [f"{space.page}runs/{run['id']}/"]


def test_it_offers_nothing_of_other_teams_restricted_spaces_or_the_trash(api, cast, space, jump):
    hidden = [
        Api(cast.key(cast.outsider)).new_space(name="Hidden"),
        api.new_space(name="Hidden", restricted=True),
        space,
    ]
    for each in hidden:
        session = each.new_session("hidden", description="Hidden")
        event = session.say("Hello")
        if each is space:
            session.delete()
        assert jump("hidden", space=each.id) == jump(session.id) == jump(event["id"]) == []
