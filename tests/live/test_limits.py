"""Input past each limit is refused by web processes that have little memory to spare."""

import io
import json
import socket
import sys
import zipfile

import psutil
import pytest

from tests.support.api import AGENT
from tests.support.server import eventually

MIB = 1 << 20
SPARE = 800 << 20


@pytest.fixture
def session(live):
    """Only Linux can cap a running process. Elsewhere the same requests run without the cap."""
    capped = live.child("web").children() if sys.platform == "linux" else []
    for each in capped:
        each.rlimit(psutil.RLIMIT_DATA, (each.memory_info().data + SPARE, psutil.RLIM_INFINITY))
    yield live.api().new_space().new_session()
    for each in capped:  # It raises if one has died.
        each.rlimit(psutil.RLIMIT_DATA, (psutil.RLIM_INFINITY, psutil.RLIM_INFINITY))


def event(body):
    return f'{{"emitter": {json.dumps(AGENT)}, "body": {{"a": {body}}}}}'


def test_bodies(session):
    for method, path, make, status, setting in [
        ("POST", "events/", lambda: event(f'"{"x" * 8 * MIB}"'), 413, "MAX_EVENT_BYTES"),
        ("POST", "events/", lambda: event(f'"{"x," * 30 * MIB}"'), 413, "MAX_EVENT_BYTES"),
        ("POST", "events/", lambda: event(f"[{'{},' * 20 * MIB}1]"), 413, "MAX_EVENT_BYTES"),
        (
            "POST",
            "events/batch/",
            lambda: '{"events": [' + event(f"[{'1.5,' * 15 * MIB}1]") + "]}",
            413,
            "MAX_EVENT_BYTES",
        ),
        ("POST", "events/", lambda: event("[" * 101 + "]" * 101), 422, "MAX_JSON_DEPTH"),
        ("POST", "events/", lambda: event("[" * MIB + "]" * MIB), 422, "MAX_JSON_DEPTH"),
        ("PATCH", "", lambda: json.dumps({"metadata": {"a": "x" * 20 * MIB}}), 413, "MAX_METADATA_BYTES"),
        ("GET", "events/?limit=1001", str, 422, "MAX_PAGE_ROWS"),
    ]:
        response = session.send(method, path, raw=make())
        assert (response.status_code, f"MEMORYUI_{setting}" in response.text) == (status, True), response.text[:200]
    assert session.texts() == []


def test_a_request_or_an_upload_is_refused_before_it_is_sent(live, session):
    for path, size, setting in (
        (session.path + "events/", 64 * MIB, "MAX_REQUEST_BYTES"),
        (session.page.partition("sessions/")[0] + "import/", 2048 * MIB, "MAX_UPLOAD_BYTES"),
    ):
        with socket.create_connection(("127.0.0.1", live.port), timeout=30) as connection:
            connection.sendall(
                f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {size + 1}\r\n\r\n".encode()
            )
            reply = b""
            while setting.encode() not in reply:
                more = connection.recv(1 << 16)
                assert more, reply
                reply += more
        assert reply.startswith(b"HTTP/1.1 413")


def test_a_zip_that_says_it_unpacks_to_nine_gigabytes(live, session):
    with zipfile.ZipFile(bomb := io.BytesIO(), "w") as packed:
        packed.writestr("chats.jsonl", "{}")
        packed.filelist[0].file_size = 9 << 30
    with live.signed_in("editor") as browser:
        upload = session.page.partition("sessions/")[0] + "import/"
        page = browser.post(upload, files={"file": ("chats.zip", bomb.getvalue())}, follow_redirects=True)
        assert eventually(lambda: "MAX_UNPACKED_BYTES" in page.text + browser.get(page.url).text)
