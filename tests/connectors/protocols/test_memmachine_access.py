"""Tests every MemMachine route with every kind of key.

`tests/teams` covers the routes that name their space in the path.
"""

import pytest
from django.db import transaction

from connectors.protocols.memmachine.urls import ROUTES
from teams.models import Role
from tests.support.api import ok
from tests.support.protocols import MemMachine
from tests.teams.routes import ANY_KEY, MEMMACHINE, PUBLIC

SECRET = "classified"


def test_every_route_has_an_entry():
    assert set(ROUTES) == set(MEMMACHINE)


@pytest.mark.parametrize("by_id", [False, True])
def test_each_key_does_what_its_role_allows_and_no_more(cast, api, by_id):
    machine = MemMachine(api, "shop")
    [uid] = machine.add(SECRET)
    feature = {"set_id": SECRET, "category_name": "c", "tag": "t", "feature": "f", "value": SECRET}
    key = ok(machine.post("memories/semantic/feature", **feature), 201)["feature_id"]
    body = {**feature, "messages": [{"content": "x"}], "query": SECRET, "episodic_id": uid}
    body |= {"feature_id": key, "semantic_id": key}
    [space] = (each["memorySpaceId"] for each in api.items())
    ok(api.patch(f"{space}/", {"restricted": True}))
    keys = [(cast.key(cast.owner, role, **scope), role) for role in Role for scope in ({}, {"space_id": space})]
    keys += [(cast.key(cast.admin), None), (cast.key(cast.owner, space_id=api.new_space().id), None), ("wrong", 0)]
    keys += [(cast.key(cast.outsider), None)] * by_id
    for token, role in keys:
        caller = MemMachine(api.with_key(token), space if by_id else "shop")
        for route, need in MEMMACHINE.items():
            with transaction.atomic():
                response = caller.api.get(route) if route in ("health", "metrics") else caller.post(route, **body)
                transaction.set_rollback(True)
            status = response.status_code
            if need == PUBLIC or (need == ANY_KEY and role != 0):
                assert status == 200, route
            elif role is None:
                assert status == 404 or (status == 200 and need == Role.VIEWER), route
            else:
                assert status == (401 if role == 0 else 403 if role < need else status // 100 == 2 and status), route
            assert role or (SECRET not in response.text and "shop" not in response.text), route


def test_a_key_for_one_space_or_for_reading_makes_no_project(cast, api, space):
    for key in (cast.key(cast.owner, space_id=space.id), cast.key(cast.viewer)):
        assert MemMachine(api.with_key(key), "new").post("memories", messages=[{"content": "x"}]).status_code == 403
    assert len(api.items()) == 1
