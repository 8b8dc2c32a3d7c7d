"""Fixtures for the tests of teams."""

import pytest


@pytest.fixture
def team(cast):
    return f"/teams/{cast.team.id}/"
