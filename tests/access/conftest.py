import pytest


@pytest.fixture
def team(cast):
    return f"/teams/{cast.team.id}/"


@pytest.fixture
def owner(cast):
    return cast.browser(cast.owner)


@pytest.fixture
def admin(cast):
    return cast.browser(cast.admin)
