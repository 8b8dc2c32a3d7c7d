"""Tests the set-up link, and the pages that create, edit and delete a space."""

from sessions.models import Session
from teams.models import User
from teams.services import owners
from tests.support.api import ok
from tests.support.html import FRAGMENT, fields_of, text_of


def test_the_setup_link_works_once(client, db):
    link = owners.setup_path()
    data = {"email": "First@Example.com", "password": "a long test password"}
    assert "no account yet" in client.get("/accounts/login/").text
    assert client.post("/setup/guess/", data).status_code == 404
    assert "too common" in client.post(link, {**data, "password": "password"}).text
    assert "No spaces yet" in client.post(link, data, follow=True).text
    assert client.post(link, {**data, "email": "second@example.com"}).status_code == 404
    assert list(User.objects.values_list("email", "is_operator")) == [("first@example.com", True)]


def test_a_space_is_created_edited_and_deleted(owner, cast, api):
    new = f"/teams/{cast.team.id}/spaces/new/"
    page = owner.post(new, {"name": "Sales"}).url
    assert "with this name already" in owner.post(new, {"name": "Sales"}).text
    owner.post(page + "settings/", {"name": "Sales EU", "description": "Leads"})
    assert [(each["name"], each["description"]) for each in api.items()] == [("Sales EU", "Leads")]
    assert owner.post(page + "delete/", {"confirmation": "Sales"}).status_code == 422
    owner.post(page + "delete/", {"confirmation": "Sales EU"})
    assert api.items() == []


def test_saving_settings_untouched_changes_nothing(owner, api):
    space = api.new_space(description="a\r\nb\x00", llmModelName=" padded ", customInstructions="")
    for path in ("settings/", "llm/"):
        assert owner.post(space.page + path, fields_of(owner.get(space.page + path))).status_code == 302
    assert ok(space.get()) == space.data


def test_counts_arrive_as_fragments(owner, cast, space, session):
    session.fill(3)
    assert "1 session with 3 events" in text_of(owner.get(space.page + "contents/", headers=FRAGMENT))
    assert f'#events-{space.id}">3<' in owner.get(f"/teams/{cast.team.id}/spaces/totals/", headers=FRAGMENT).text


def test_the_demo_is_fictional_never_expires_and_loads_once(editor, cast):
    first, second = (editor.post(f"/teams/{cast.team.id}/demo/").url for _ in range(2))
    assert first == second
    assert [(each.metadata["fictional"], each.expires_at) for each in Session.objects.all()] == [(True, None)] * 9
