"""Tests that a full disk gives 503 and one plain line in the log, loses nothing, and is forgotten once there is room.

Filling a disk takes a privilege. So PostgreSQL raises its own error from a trigger, and writes to files are patched.
"""

import errno
import io
import logging
import shutil
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
import redis
from celery import Celery
from celery.beat import ScheduleEntry, Scheduler
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile, TemporaryUploadedFile
from django.db import OperationalError, connection

from connectors.imports.models import Import
from connectors.imports.services import uploads
from memories.models import Run
from memories.services import runner
from memoryui import cli
from memoryui.lib import full_disk, metrics
from memoryui.lib.logs import PrivateFormatter
from memoryui.lib.tasks import Waker
from memoryui.runtime.data_folder import DataFolder
from memoryui.runtime.postgres import EmbeddedPostgres
from memoryui.runtime.supervisor import Supervisor
from tests.support import redis_server
from tests.support.api import AGENT, ok
from tests.support.server import eventually

DATABASE_IS_FULL = "The database's disk is full. Writes are refused until there is room."
CHAT = b'{"messages": [{"role": "user", "content": "Hello"}]}\n'


@pytest.fixture
def log(monkeypatch):
    """Gives the lines that the server's own handler would write."""
    [handler] = (each for each in logging.getLogger().handlers if each.name == "stderr")
    assert [type(each) for each in handler.filters] == [full_disk.LogFilter]
    monkeypatch.setattr(handler, "filters", [full_disk.LogFilter()])  # One that has seen nothing yet.
    monkeypatch.setattr(handler, "formatter", PrivateFormatter())
    monkeypatch.setattr(handler, "stream", io.StringIO())
    return lambda: [line.partition(" [")[0] for line in handler.stream.getvalue().splitlines()]


@contextmanager
def no_room_in(table):
    connection.cursor().execute(f"""
        CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
        SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED;
        CREATE TRIGGER no_room BEFORE INSERT ON {table} FOR EACH ROW EXECUTE FUNCTION no_room()""")
    yield
    connection.cursor().execute("DROP FUNCTION no_room CASCADE")


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def report_no_free_bytes(patch):
    patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))


def folder_is_full():
    path = settings.DATA_FOLDER.path
    return f"The disk that holds {path} is full. What needs it is refused or waits until there is room."


@pytest.mark.django_db(transaction=True)
def test_writes_get_503_and_reads_go_on_while_the_database_is_full(session, log):
    session.say("Before")
    with no_room_in("conversations_event"):
        for _ in range(3):
            response = session.post("events/", {"body": {"content": "Refused"}, "emitter": AGENT})
            assert ok(response, 503) == {"detail": full_disk.FOR_CALLERS}
            assert response.headers["Retry-After"]
        assert ok(session.get())["eventCount"] == 1
    session.say("After")
    assert [each["body"]["content"] for each in session.items("events/")] == ["Before", "After"]
    assert log() == [DATABASE_IS_FULL]


def test_an_upload_without_room_is_read_to_its_end_and_gets_503(space, owner, log, monkeypatch, settings):
    def upload():
        return owner.post(space.page + "import/", {"file": SimpleUploadedFile("chats.jsonl", CHAT * 10_000)})

    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 0
    with monkeypatch.context() as patch:
        patch.setattr(TemporaryUploadedFile, "write", no_space)
        response = upload()
    assert (response.status_code, response.wsgi_request.read()) == (503, b"")
    assert b"disk is full" in response.content
    assert log() == [folder_is_full()]
    assert upload().status_code == 302


def test_an_import_waits_for_room_however_long_that_takes(space, owner):
    owner.post(space.page + "import/", {"file": SimpleUploadedFile("chats.jsonl", CHAT)})
    with no_room_in("conversations_event"):
        for _ in range(uploads._MAX_ATTEMPTS + 1):
            with pytest.raises(OperationalError):
                uploads.run_imports()
    uploads.run_imports()
    assert Import.objects.get().failure is None
    assert len(space.items("sessions/")) == 1


def test_an_extraction_waits_for_room_and_keeps_its_attempts(space):
    session = space.new_session("pat")
    session.say("I live in Lisbon.")
    ok(session.post("extract/"), 202)
    with no_room_in("memories_memory"), pytest.raises(OperationalError):
        runner.run_due()
    assert list(Run.objects.values_list("status", "attempts")) == [("queued", 0)]
    Run.objects.update(due_at="2020-01-01T00:00Z")
    runner.run_due()
    assert list(space.known(participant="pat")) == ["I live in Lisbon."]


def wake_and_beat(app):
    app.conf.update(task_publish_retry=False)
    Waker(app).send(["nothing"])
    Scheduler(app, lazy=True).apply_entry(ScheduleEntry("nothing", "nothing", schedule=1, app=app))


def test_the_embedded_broker_leaves_no_half_message(log, monkeypatch, tmp_path):
    app = Celery(broker="filesystem://localhost", set_as_current=False, fixups=[])
    folders = dict.fromkeys(("data_folder_in", "data_folder_out", "control_folder"), str(tmp_path))
    app.conf.update(broker_transport=settings.CELERY_BROKER_TRANSPORT, broker_transport_options=folders)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", lambda path, _: no_space(path.touch()))
        wake_and_beat(app)
    assert (log(), list(tmp_path.glob("*.draft"))) == ([folder_is_full()], [])
    wake_and_beat(app)
    assert len(list(tmp_path.glob("*.msg"))) == 2


def test_a_redis_that_cannot_save_fails_no_request(log, tmp_path):
    (tmp_path / "dump").mkdir()
    with redis_server.running(options=["--dir", tmp_path / "dump", "--save", "3600", "1"]) as url:
        (tmp_path / "dump").rmdir()
        with redis.from_url(url) as client:
            client.bgsave()
            eventually(lambda: client.info()["rdb_last_bgsave_status"] == "err")
            app = Celery(broker=url, set_as_current=False, fixups=[])
            app.conf.update(broker_transport_options={"max_retries": 0})
            wake_and_beat(app)
            client.config_set("save", "")  # Or it would refuse to stop.
    assert log() == ["The broker cannot write to its disk, which may be full. Background work waits until it can."]


def test_no_new_metric_is_mapped_onto_a_full_disk(monkeypatch, tmp_path):
    monkeypatch.setenv(metrics.FOLDER_VARIABLE, str(tmp_path))
    report_no_free_bytes(monkeypatch)
    metrics.time_request("a route that is new", "GET", 503, 0.1)
    assert (metrics.exposition(), list(tmp_path.iterdir())) == (b"", [])


def test_the_supervisor_outlives_an_embedded_database_that_has_no_room_to_start(log, monkeypatch, tmp_path):
    monkeypatch.setattr("memoryui.runtime.supervisor._FORKS", False)
    monkeypatch.setattr("multiprocessing.set_start_method", lambda *_, **__: None)
    monkeypatch.setattr("memoryui.runtime.supervisor._DATABASE_PAUSE", 0)
    folder = DataFolder(tmp_path)
    folder.prepare_folders()
    database = EmbeddedPostgres(folder)
    monkeypatch.setattr(database, "_start", no_space)
    report_no_free_bytes(monkeypatch)
    supervisor = Supervisor([], database)
    for _ in range(3):
        supervisor.keep_running()
    database.release()
    assert log() == [folder_is_full()]


@pytest.mark.parametrize(("is_full", "expected"), [(True, folder_is_full()), (False, None)])
def test_a_lost_connection_is_put_down_to_the_disk_only_if_that_is_full(monkeypatch, is_full, expected):
    if is_full:
        report_no_free_bytes(monkeypatch)
    assert full_disk.behind(OperationalError("connection failed")) == expected
    assert full_disk.behind(OSError(errno.EACCES, "Permission denied")) is None


def test_a_command_ends_with_the_sentence(monkeypatch):
    monkeypatch.setattr(cli, "_run", no_space)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with pytest.raises(SystemExit, match="The disk that holds"):
        cli.main()
