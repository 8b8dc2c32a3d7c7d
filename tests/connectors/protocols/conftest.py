import pytest

from tests.memories.conftest import extract, model, work  # noqa: F401
from tests.privacy.conftest import erase, redact  # noqa: F401
from tests.support.protocols import Dynamiq, Mem0, MemMachine


@pytest.fixture
def mem0(space):
    return Mem0(space)


@pytest.fixture
def machine(space):
    return MemMachine(space, space.id)


@pytest.fixture
def dynamiq(space):
    return Dynamiq(space, space.id)
