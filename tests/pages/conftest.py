import pytest


@pytest.fixture
def owner(cast):
    return cast.browser(cast.owner)


@pytest.fixture
def editor(cast):
    return cast.browser(cast.editor)
