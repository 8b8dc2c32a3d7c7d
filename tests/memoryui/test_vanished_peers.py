"""Tests the timeouts and logs for a broker or a database client that stops answering."""

import socket

import pytest
from celery import Celery
from celery.beat import ScheduleEntry, Scheduler
from django.db import connection

from memoryui.lib.logs import PrivateFormatter
from memoryui.lib.tasks import enqueue_on_commit
from tests.support.server import eventually


def nothing():
    pass


@pytest.mark.parametrize("scheme", ["redis", "amqp"])
@pytest.mark.parametrize("listening", [True, False], ids=["silent", "refusing"])
def test_a_request_does_not_wait_for_a_broker_that_is_away(
    db, django_capture_on_commit_callbacks, caplog, scheme, listening
):
    with socket.socket() as broker:
        broker.bind(("127.0.0.1", 0))
        if listening:
            broker.listen()
        app = Celery(broker=f"{scheme}://127.0.0.1:{broker.getsockname()[1]}/", set_as_current=False, fixups=[])
        with django_capture_on_commit_callbacks(execute=True):
            enqueue_on_commit(app.task(nothing, name="nothing", shared=False))
        eventually(lambda: "could not be reached to wake nothing" in caplog.text)


def test_the_database_is_told_to_give_up_on_a_vanished_client(db):
    """The values cannot be read back over a Unix socket, where they are always 0."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT name FROM pg_settings WHERE name LIKE 'tcp%' AND source = 'session'")
        assert {name for (name,) in cursor} == {"tcp_keepalives_idle", "tcp_keepalives_interval", "tcp_user_timeout"}


def test_the_beat_logs_one_line_for_a_task_that_it_cannot_send(caplog):
    with socket.socket() as broker:
        broker.bind(("127.0.0.1", 0))
        app = Celery(broker=f"redis://127.0.0.1:{broker.getsockname()[1]}/", set_as_current=False, fixups=[])
        app.conf.update(task_publish_retry=False, broker_transport_options={"max_retries": 0})
        Scheduler(app, lazy=True).apply_entry(ScheduleEntry("nothing", "nothing", schedule=1, app=app))
    [line] = PrivateFormatter().format(caplog.records[-1]).splitlines()
    assert line.startswith("The beat could not reach the broker.")
