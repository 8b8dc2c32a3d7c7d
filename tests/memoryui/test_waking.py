"""Tests what starts background work: a commit's wake, the embedded broker's bell, and the beat's look."""

import socket
import threading
from datetime import timedelta
from types import SimpleNamespace

import pytest
from celery import Celery
from django.conf import settings
from django.db import OperationalError, connection
from django.utils import timezone

from memories.services import runner
from memoryui.lib import tasks
from memoryui.runtime import beat, broker, due_work
from recall.services import embedding
from sessions.models import Event, Session
from tests.support.api import ok
from tests.support.server import eventually
from workbench.services import inspection

EMBED = "recall.tasks.embed_remotely"
CHECK = "workbench.tasks.inspect_sessions"
EXTRACT = "memories.tasks.run_due"
RULES = "sessions.tasks.run_due_strategies"
HEARTBEAT = "memoryui.tasks.heartbeat"


@pytest.fixture
def app(tmp_path):
    """A Celery app with the real schedule, on an embedded broker of its own."""
    app = Celery(broker="filesystem://localhost", set_as_current=False, fixups=[])
    app.conf.update(
        broker_transport=settings.CELERY_BROKER_TRANSPORT,
        broker_transport_options=dict.fromkeys(("data_folder_in", "data_folder_out", "control_folder"), str(tmp_path)),
        beat_schedule=settings.CELERY_BEAT_SCHEDULE,
    )
    return app


@pytest.fixture
def scheduler(db, app, monkeypatch):
    monkeypatch.setattr(connection, "close_if_unusable_or_obsolete", lambda: None)  # It would end our transaction.
    return beat.Scheduler(app)


@pytest.fixture
def remote(space, llm):
    ok(space.patch(body={"embedder": "url", "embedderModel": "letters", "embedderBaseUrl": llm.url}))
    return space


def idle():
    return due_work.idle_tasks() | due_work.idle_embedding_tasks()


def with_work():
    """Of the tasks that these tests give work."""
    return {EMBED, CHECK, EXTRACT, RULES} - idle()


def sent_after(scheduler, seconds):
    """The tasks that one tick sends, when each was last sent this long ago."""
    sent = set()
    scheduler.apply_entry = lambda entry, producer: sent.add(entry.task)
    for entry in scheduler.schedule.values():
        entry.last_run_at = timezone.now() - timedelta(seconds=seconds)
    scheduler.tick()
    return sent


def scheduled_within(seconds):
    return {name for name, entry in settings.CELERY_BEAT_SCHEDULE.items() if entry["schedule"] <= seconds}


def test_an_idle_beat_sends_only_the_heartbeat_until_a_minute_has_passed(scheduler):
    assert sent_after(scheduler, 6) == {HEARTBEAT}
    assert idle() == scheduled_within(5) - {HEARTBEAT}
    assert sent_after(scheduler, 61) == scheduled_within(60)


def test_a_beat_that_cannot_ask_the_database_sends_every_task_at_its_interval(scheduler, monkeypatch):
    def refuse():
        raise OperationalError

    monkeypatch.setattr(due_work, "idle_tasks", refuse)
    assert sent_after(scheduler, 1.5) == scheduled_within(1)


@pytest.mark.parametrize(("look_seconds", "looks"), [(0.001, 10), (0.09, 2)])
def test_a_slow_look_into_every_space_is_made_less_often(scheduler, monkeypatch, look_seconds, looks):
    clock = SimpleNamespace(now=0, looks=0)

    def look():
        clock.now += look_seconds
        clock.looks += 1
        return {EMBED}

    monkeypatch.setattr(beat, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(due_work, "idle_embedding_tasks", look)
    for second in range(10):
        clock.now = second
        assert EMBED not in sent_after(scheduler, 2)
    assert clock.looks == looks


def test_the_beat_finds_work_from_its_write_until_it_is_done(remote, django_assert_num_queries):
    session = remote.new_session()
    session.say("I live in Lisbon.")
    with django_assert_num_queries(2):
        assert with_work() == {EMBED, CHECK}
    embedding.embed_due(is_local=False)
    inspection.inspect_sessions()
    assert with_work() == set()

    ok(remote.patch(body={"embedderModel": "another"}))
    assert with_work() == {EMBED}
    ok(session.post("extract/"), 202)
    assert with_work() == {EMBED, EXTRACT}
    runner.run_due()
    embedding.embed_due(is_local=False)
    assert with_work() == set()

    Session.objects.update(due_at=timezone.now() - timedelta(seconds=1))
    assert with_work() == {RULES}


def test_a_write_wakes_the_tasks_that_it_gives_work(remote, monkeypatch, django_capture_on_commit_callbacks):
    woken = set()
    monkeypatch.setattr(tasks.Waker, "ask", lambda _, name: woken.add(name))
    session = remote.new_session()
    with django_capture_on_commit_callbacks(execute=True):
        session.say("I live in Paris.")
        assert woken == set()
    assert woken == {EMBED}

    ok(session.post("extract/"), 202)
    runner.run_due()
    woken.clear()
    with django_capture_on_commit_callbacks(execute=True):
        session.rewrite(0, "I live in Lisbon.")
    assert woken >= {EMBED, CHECK, EXTRACT}


def test_a_busy_session_is_checked_once_its_first_new_event_has_waited(space):
    space.new_session().say("Hello.")
    Session.objects.update(active_at=timezone.now() + timedelta(minutes=1))
    Event.objects.update(written_at=timezone.now() + timedelta(minutes=1))
    inspection.inspect_sessions(spare_busy=True)
    assert Session.objects.get().unchecked
    Event.objects.update(written_at=timezone.now() - timedelta(seconds=6))
    inspection.inspect_sessions(spare_busy=True)
    assert not Session.objects.get().unchecked


def test_wakes_that_come_during_a_send_share_the_next_message(app):
    sent = []
    may_go_on = threading.Event()
    waker = tasks.Waker(app)
    waker.send = lambda names: sent.append(names) or may_go_on.wait(45)
    waker.ask(EMBED)
    eventually(lambda: sent)
    for name in [EMBED, CHECK] * 100:
        waker.ask(name)
    may_go_on.set()
    eventually(lambda: len(sent) > 1)
    assert sent == [[EMBED], [EMBED, CHECK]]


def test_the_pause_grows_with_the_wakes_up_to_half_a_second():
    assert [tasks.pause_after(wakes) for wakes in (1, 4, 1000)] == [0.05, 0.2, 0.5]


def test_calls_that_find_a_task_running_make_it_run_once_more():
    runs = []

    @tasks.limit_concurrency(1)
    def task():
        runs.append("began")
        if len(runs) == 1:
            task()
            task()
        runs.append("ended")

    task()
    assert runs == ["began", "ended"] * 2


def test_a_message_rings_the_bell_of_the_embedded_broker(app, tmp_path):
    with broker._listen(str(tmp_path)) as bell:
        bell.setblocking(False)
        assert tasks.Waker(app).send([EMBED])
        assert bell.recv(1)
    assert len(list(tmp_path.glob("*.msg"))) == 1


def test_ringing_does_not_wait_for_a_worker_that_has_stopped_listening(tmp_path):
    def ring_often():
        for _ in range(1000):
            broker._ring(str(tmp_path))

    usual = socket.getdefaulttimeout()
    socket.setdefaulttimeout(30)  # As Celery's beat does.
    try:
        with broker._listen(str(tmp_path)) as bell:
            ringer = threading.Thread(target=ring_often, daemon=True)
            ringer.start()
            eventually(lambda: not ringer.is_alive())
            assert bell.recv(1) == b"."
    finally:
        socket.setdefaulttimeout(usual)
