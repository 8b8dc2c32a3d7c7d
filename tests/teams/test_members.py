"""Tests invitations, role changes and removing members."""

import re
from datetime import timedelta

import pytest
import time_machine
from django.test import Client
from django.utils import timezone

from teams.models import Invitation, Membership, Role, User
from tests.support import PASSWORD
from tests.support.html import text_of

JOIN = {"name": "Nia New", "password": PASSWORD}


def roles(cast):
    return {each.user.email.split("@")[0]: Role(each.role).label for each in cast.team.memberships.all()}


@pytest.fixture
def invite(admin, team):
    def link(email="nia@example.com", role=Role.EDITOR):
        return re.search(
            r"http://testserver(/invitations/[\w-]+/)",
            admin.post(team + "invitations/", {"email": email, "role": role}).text,
        )[1]

    return link


def test_an_invitation_works_once_and_only_its_hash_is_kept(cast, invite):
    link = invite("Nia@Example.com")
    assert link.split("/")[2] not in str(list(Invitation.objects.values()))
    assert Client().get(link).status_code == 200
    assert Client().post(link, {**JOIN, "password": "short"}).status_code == 422
    assert "Nia New" in Client().post(link, {**JOIN, "email": "other@example.com"}, follow=True).text
    assert roles(cast)["nia"] == "Editor"
    assert Client().post(link, JOIN).status_code == 404


def test_an_invitation_ends_by_time_withdrawal_replacement_or_its_senders_demotion(cast, invite, owner, team):
    first = invite()
    second = invite()
    assert [Client().get(each).status_code for each in (first, second)] == [404, 200]
    with time_machine.travel(timezone.now() + timedelta(days=7, seconds=1)):
        assert Client().post(second, JOIN).status_code == 404
    owner.post(f"{team}invitations/{Invitation.objects.get().id}/withdraw/")
    third = invite()
    owner.post(f"{team}members/{cast.admin.id}/role/", {"role": Role.EDITOR})
    assert [Client().get(each).status_code for each in (second, third)] == [404, 404]


def test_a_link_neither_opens_an_existing_account_nor_admits_another(cast, invite):
    link = invite("outsider@example.com")
    stranger = Client()
    assert "Sign in to accept" in stranger.post(link, {**JOIN, "password": "another long password"}).text
    assert "_auth_user_id" not in stranger.session
    assert cast.browser(cast.viewer).post(link).status_code == 403
    cast.browser(cast.outsider).post(link)
    assert roles(cast)["outsider"] == "Editor"


def test_there_is_no_open_sign_up(client, cast):
    assert client.post("/accounts/signup/", {"email": "x@example.com", "password1": PASSWORD}).status_code == 404
    assert not User.objects.filter(email="x@example.com").exists()


def test_an_admin_cannot_make_change_or_remove_an_owner(cast, admin, team):
    before = roles(cast)
    responses = [
        admin.post(team + "invitations/", {"email": "x@example.com", "role": Role.OWNER}),
        admin.post(f"{team}members/{cast.admin.id}/role/", {"role": Role.OWNER}),
        admin.post(f"{team}members/{cast.owner.id}/role/", {"role": Role.VIEWER}),
        admin.post(f"{team}members/{cast.owner.id}/remove/"),
    ]
    assert [response.status_code for response in responses] == [403] * 4
    assert roles(cast) == before


def test_the_last_owner_can_hand_the_team_over_but_not_abandon_it(cast, owner, team):
    me = f"{team}members/{cast.owner.id}/"
    for response in (owner.post(me + "role/", {"role": Role.ADMIN}), owner.post(me + "remove/")):
        assert (response.status_code, "A team needs an owner" in response.text) == (409, True)
    owner.post(f"{team}members/{cast.viewer.id}/transfer/")
    assert (roles(cast)["viewer"], roles(cast)["owner"]) == ("Owner", "Admin")
    assert "You are in no team" in owner.post(me + "remove/", follow=True).text


def test_teams_are_created_renamed_and_switched(cast, owner, team, space):
    second = owner.post("/teams/new/", {"name": "Second"}).url
    owner.post(second.replace("spaces/", "settings/"), {"name": "Renamed"})
    assert "No spaces yet" in owner.get(second).text
    assert "Renamed" in text_of(owner.get("/"))
    assert "No spaces yet" in owner.get("/").text
    assert owner.get(space.page).status_code == 200
    assert "Support" in owner.get(team + "spaces/").text
    assert Membership.objects.filter(user=cast.owner.user, role=Role.OWNER).count() == 2


@pytest.mark.parametrize(
    ("policy", "statuses"), [("anyone", [200, 200]), ("owners", [403, 200]), ("operator", [403, 403])]
)
def test_who_may_create_a_team_is_a_setting(cast, settings, policy, statuses):
    settings.TEAM_CREATION = policy
    assert [cast.browser(each).get("/teams/new/").status_code for each in (cast.admin, cast.outsider)] == statuses


def test_a_restricted_space_has_its_own_roles_and_shows_nowhere_else(cast, owner, admin, team, space, session):
    session.say("hello")
    session.rewrite(0, "corrected")
    owner.post(
        space.page + "access/", {"restricted": True, str(cast.viewer.id): Role.EDITOR, str(cast.editor.id): Role.VIEWER}
    )
    edit = session.page + "events/0/edit/"
    assert [cast.browser(each).get(edit).status_code for each in (cast.viewer, cast.editor, cast.admin)] == [
        200,
        403,
        404,
    ]
    for path in ("spaces/", "spaces/totals/", "usage/", "audit/", "keys/new/"):
        assert not re.search(f"Support<|{space.id}|{session.id[:8]}", admin.get(team + path).text)
    assert space.with_key(cast.key(cast.viewer)).at(f"sessions/{session.id}/").post("events/", {}).status_code == 403


def test_an_admin_cannot_lock_themselves_out(cast, admin, space):
    assert admin.post(space.page + "access/", {"restricted": True}).status_code == 422
    as_admin = space.with_key(cast.key(cast.admin))
    assert as_admin.patch(body={"restricted": True}).status_code == as_admin.get().status_code == 200
    assert space.with_key(cast.key(cast.editor)).get().status_code == 404
