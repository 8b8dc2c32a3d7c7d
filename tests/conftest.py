"""Settings of the test run, and the fixtures that most tests use. `tests/fixtures/` has those of each feature."""

import gc
import os

import pytest
from django.conf import settings
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from memoryui.runtime import migrating
from memoryui.runtime.postgres import EmbeddedPostgres
from tests.support.api import Api
from tests.support.cast import Cast
from tests.support.fake_llm import FakeLlm

pytest_plugins = [
    f"tests.fixtures.{name}" for name in ("archives", "imports", "memories", "privacy", "servers", "workbench")
]

gc.set_threshold(50_000)  # The tests make many objects, and at the usual rate collecting them takes much of the run.

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
hypothesis_settings.load_profile("seeded")

# Folders and files that `make check` leaves out. They start servers or clients, or cross many features.
_SLOW = {
    "browser",
    "clients",
    "exports",
    "langgraph",
    "live",
    "promises",
    "stores",
    "test_decisions",
    "test_dynamiq",
    "test_embedded_database",
    "test_every_route",
    "test_filters",
    "test_hardening",
    "test_mem0",
    "test_memmachine",
    "test_memmachine_access",
    "test_monitoring",
    "test_redaction_reach",
    "test_schema",
    "test_state_machine",
    "test_statements_crossed",
    "test_upgrade",
}
_LONGEST = {
    "test_backup",
    "test_cluster",
    "test_dynamiq_client",
    "test_every_page",
    "test_every_route",
    "test_faults",
    "test_portal",
    "test_promises",
    "test_released_backup",
    "test_schema",
    "test_secret_key",
    "test_serve",
    "test_state_machine",
}


def pytest_addoption(parser):
    parser.addoption("--examples", type=int, default=6, help="For the state machine, and for each API operation.")


@pytest.hookimpl(tryfirst=True, wrapper=True)
def pytest_collection_modifyitems(items):
    """Mark the slow tests, and start the longest files early, so that one process is not left to finish one alone."""
    for item in items:
        if _SLOW & {item.path.parent.name, item.path.stem}:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: item.path.stem not in _LONGEST)
    return (yield)


def pytest_collection_finish():
    gc.freeze()  # Or each full collection walks every library that any test imports.


def _refuse_skip(report):
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


@pytest.fixture(scope="session")
def postgres():
    server = EmbeddedPostgres(settings.DATA_FOLDER)
    server.hold()
    yield server
    server.release()


@pytest.fixture(scope="session")
def django_db_modify_db_settings(postgres):
    """pytest-django waits for this fixture before it makes the test database, which is migrated as `serve` does it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("django.core.management.commands.migrate.MigrationExecutor", migrating.Executor)
        yield


@pytest.fixture
def cast(db):
    return Cast()


@pytest.fixture
def api(cast):
    """The API as the team's owner."""
    return Api(cast.key(cast.owner))


@pytest.fixture
def space(api):
    return api.new_space(name="Support")


@pytest.fixture
def session(space):
    return space.new_session()


@pytest.fixture
def owner(cast):
    return cast.browser(cast.owner)


@pytest.fixture
def admin(cast):
    return cast.browser(cast.admin)


@pytest.fixture
def editor(cast):
    return cast.browser(cast.editor)


@pytest.fixture
def llm():
    with FakeLlm() as server:
        yield server
