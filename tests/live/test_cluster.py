"""Two web servers, two workers and two beats that share a PostgreSQL, a Redis and the secret key, and no folder."""

import io
import json
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import urlsplit

import psycopg
import pytest
import redis
from django.conf import settings

from tests.support import redis_server
from tests.support.faults import Agents
from tests.support.html import fields_of
from tests.support.relay import Relay
from tests.support.server import Server, eventually, scratch_folder


@pytest.fixture
def broker():
    with redis_server.running() as url, Relay(urlsplit(url).port) as relay:
        yield relay


@pytest.fixture
def shared(postgres, broker):
    host = settings.DATA_FOLDER.socket_folder
    with psycopg.connect(host=str(host), port=5432, user="postgres", autocommit=True) as connection:
        connection.execute("CREATE DATABASE external")
    return {
        "DATABASE_URL": f"postgresql://postgres@/external?host={host}",
        "CELERY_BROKER_URL": f"redis://127.0.0.1:{broker.port}/0",
        "MEMORYUI_SECRET_KEY": "one secret key that every process shares",
        "MEMORYUI_DEFAULT_EMBEDDER": "none",
        "MEMORYUI_WEB_WORKERS": "1",
        "MEMORYUI_LOG_FORMAT": "json",
        "MEMORYUI_LOG_LEVEL": "info",
    }


def test_no_work_is_lost_or_doubled(shared, broker):
    roles = ["web", "web", "worker", "worker", "beat", "beat"]
    with scratch_folder() as folder, ExitStack() as stack:
        servers = [stack.enter_context(Server(folder / str(number), **shared)) for number in range(len(roles))]
        one, other, worker, *_ = servers
        with ThreadPoolExecutor(len(roles)) as pool:  # At once, so they also race to migrate.
            list(pool.map(lambda server, role: server.start("--only", role), servers, roles))
        one.add_cast()

        with Agents(one.api().new_space(), [one.url, other.url]) as agents:
            agents.get_on()
            redis.from_url(shared["CELERY_BROKER_URL"]).flushall()
            broker.strand()
            agents.get_on()
            worker.child("worker").kill()
            other.child("web").kill()
            agents.get_on()
            agents.check(one)

        space = one.api().new_space()
        chat = '{"messages": [{"role": "user", "content": "Hello %d"}]}\n'
        with one.signed_in("owner") as browser:
            upload = {"file": ("chats.jsonl", "".join(chat % number for number in range(20)))}
            preview = browser.post(space.page + "import/", data={"preview": "1"}, files=upload).headers["Location"]
            eventually(other.is_healthy)
            browser.base_url = other.url
            browser.post(preview, data={**fields_of(browser.get(preview)), "start": "1"})
            eventually(lambda: len(space.items("sessions/")) == 20)
            archive = zipfile.ZipFile(io.BytesIO(browser.post(space.page + "export/").content))
        assert len(re.findall(rb"Hello \d+\"}", archive.read("sessions.jsonl"))) == 20
        assert not any((each.data / "postgres").exists() for each in servers)

        space.get(headers={"X-Request-ID": "trace-1"})
        lines = [json.loads(line) for line in one.output.splitlines() if line.startswith("{")]
        [line] = (each for each in lines if each.get("request_id") == "trace-1")
        assert (line["route"], line["status"]) == ("api-space", 200)
