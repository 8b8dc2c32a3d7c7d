"""Tests how API keys are created, limited, expired and revoked."""

import re
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from spaces.services import purge_deleted_spaces
from teams.models import ApiKey, AuditEntry, Role
from tests.support.api import ok
from tests.support.html import fields_of


@pytest.fixture
def new_key(admin, team):
    def make(**typed):
        response = admin.post(
            team + "keys/new/", {**fields_of(admin.get(team + "keys/new/")), "name": "Agent", **typed}
        )
        return re.search(r"mui_\w{43}", response.text)[0]

    return make


def test_a_key_is_shown_once_stored_hashed_and_an_editor_by_default(admin, team, space, new_key):
    token = new_key()
    listed = admin.get(team + "keys/").text
    assert token[:8] in listed
    assert token not in listed + str([*ApiKey.objects.values(), *AuditEntry.objects.values(), admin.cookies])
    assert ok(space.with_key(token).get())["permissions"] == ["read", "write"]


def test_a_key_for_one_space_lists_only_that_space(api, space, new_key):
    api.new_space()
    assert [each["memorySpaceId"] for each in api.with_key(new_key(space=space.id)).items()] == [space.id]


def test_a_key_is_never_stronger_than_its_holder(cast, owner, admin, team, space, new_key):
    key = space.with_key(new_key(role=Role.ADMIN))
    owner.post(space.page + "access/", {"restricted": True, str(cast.admin.id): Role.VIEWER})
    assert ok(key.get())["permissions"] == ["read"]
    assert (
        "cannot be stronger"
        in admin.post(team + "keys/new/", {"name": "k", "role": Role.EDITOR, "space": space.id}).text
    )
    owner.post(space.page + "access/", {"restricted": False})
    owner.post(f"{team}members/{cast.admin.id}/role/", {"role": Role.EDITOR})
    assert ok(key.get())["permissions"] == ["read", "write"]


def test_expiring_revoking_and_removing_the_holder_each_stop_a_key(cast, owner, team, api, new_key):
    expiring, revoked, orphaned = (api.with_key(new_key(name=name, days=1)) for name in "abc")
    with time_machine.travel(timezone.now() + timedelta(days=1, seconds=1)):
        assert expiring.get().status_code == 401
    owner.post(f"{team}keys/{ApiKey.objects.get(name='b').id}/revoke/")
    assert [each.get().status_code for each in (revoked, orphaned)] == [401, 200]
    owner.post(f"{team}members/{cast.admin.id}/remove/")
    assert orphaned.get().status_code == 401


def test_last_use_is_noted_without_a_write_per_request(api, django_assert_num_queries):
    api.get()
    first = ApiKey.objects.get().last_used_at
    with django_assert_num_queries(3):
        api.get()
    with time_machine.travel(first + timedelta(minutes=6)):
        api.get()
    assert ApiKey.objects.get().last_used_at > first + timedelta(minutes=5)


@pytest.mark.parametrize("fate", ["kept", "deleted", "purged"])
def test_a_restricted_spaces_key_is_absent_for_an_admin_outside_it(cast, owner, admin, team, space, fate):
    owner.post(team + "keys/new/", {"name": "Hidden agent", "role": Role.EDITOR, "space": space.id})
    key = ApiKey.objects.get(name="Hidden agent")
    assert "Hidden agent" in admin.get(team + "keys/").text
    owner.post(space.page + "access/", {"restricted": True})
    for page in ("audit/", "usage/", "members/", "keys/new/", "spaces/"):
        assert not re.search(f"Hidden agent|Support(?! agent)|{space.id}", admin.get(team + page).text), page
    if fate != "kept":
        ok(space.delete(), 204)
    if fate == "purged":
        purge_deleted_spaces()
    assert "Hidden agent" not in admin.get(team + "keys/").text
    assert admin.post(f"{team}keys/{key.id}/revoke/").status_code == 404
    assert "Hidden agent" in owner.get(team + "keys/").text
