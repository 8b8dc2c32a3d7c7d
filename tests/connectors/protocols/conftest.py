"""Fixtures that call a space through the mem0, MemMachine and Dynamiq APIs."""

import pytest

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
