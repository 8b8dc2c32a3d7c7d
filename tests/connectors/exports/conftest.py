import io

import pytest

from connectors.exports.archive.writer import archive_of
from connectors.imports.files.importer import import_file
from connectors.imports.report import Report
from spaces.queries import get_space
from teams.models import Role
from tests.memories.conftest import extract, model, work  # noqa: F401


@pytest.fixture
def archive(cast):
    caller = cast.caller(cast.owner)
    return lambda space: b"".join(archive_of(caller, get_space(caller, space.id, Role.ADMIN)))


@pytest.fixture
def restore(cast, api):
    def run(content, space=None):
        space, caller, report = space or api.new_space(), cast.caller(cast.owner), Report()
        import_file(caller, lambda: get_space(caller, space.id, Role.ADMIN), io.BytesIO(content), report)
        return space, report

    return run
