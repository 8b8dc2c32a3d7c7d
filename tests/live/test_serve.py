"""Tests that MemoryUI installs, starts and stops, also from a wheel."""

import json
import re
import shutil
import socket
import stat
import subprocess
import sys
import sysconfig
import venv

import httpx
import psycopg
import pytest

from connectors.protocols.client_wheel.building import current_wheel
from memoryui.runtime.data_folder import DataFolder
from tests.support.server import REPOSITORY, Server, eventually, free_port, scratch_folder


@pytest.fixture
def folder():
    with scratch_folder() as path:
        yield path


def test_the_commands_need_no_server_and_leave_no_database_running(folder):
    chats = folder / "chats.jsonl"
    chats.write_text('{"messages": [{"role": "user", "content": "Hello"}]}\n')
    with Server(folder / ("a long, spaced name " * 5).strip()) as server:
        assert "createowner" in server.run("import", chats, "--space", "s", check=False).stderr
        server.run("createowner", "--email", "a@example.com", "--password-stdin", stdin="a long test password\n")
        assert re.fullmatch(r"mui_\w{43}\n", server.run("createkey", "--email", "A@example.com").stdout)
        first, second = (json.loads(server.run("import", chats, "--space", "s", "--json").stdout) for _ in range(2))
        assert first == {"memorySpaceId": second["memorySpaceId"], "sessions": 1, "events": 1, "skipped": 0}
        assert (second["sessions"], second["events"]) == (0, 0)
        assert not (server.data / "postgres" / "postmaster.pid").exists()
        modes = [
            stat.S_IMODE((server.data / name).stat().st_mode) for name in ("private", "private/secret_key", "postgres")
        ]
        assert modes == [0o700, 0o600, 0o700]


def test_what_stops_a_start_is_said_in_one_sentence(folder, live):
    (folder / "file").touch()
    with Server(folder / "data") as server, socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        nowhere = f"postgresql://u:hunter2@127.0.0.1:{free_port()}/x"
        sockets = DataFolder(live.data).socket_folder
        with psycopg.connect(host=str(sockets), port=5432, user="postgres", autocommit=True) as database:
            database.execute("CREATE DATABASE latin ENCODING LATIN1 LOCALE_PROVIDER libc LOCALE 'C' TEMPLATE template0")
        latin = f"postgresql://postgres@/latin?host={sockets}"
        for result, words in (
            (server.run("serve", "--port", server.port, check=False, DATABASE_URL=latin), "uses LATIN1"),
            (server.run("serve", "--port", port, check=False), f"Port {port} on 127.0.0.1 is already in use"),
            (server.run("serve", "--port", live.port, check=False), "is already in use"),
            (server.run("serve", check=False, MEMORYUI_DATA_DIR=str(folder / "file" / "x")), "cannot be written"),
            (server.run("serve", check=False, MEMORYUI_WEB_WORKERS="many"), "MEMORYUI_WEB_WORKERS"),
            (server.run("serve", "--port", server.port, check=False, DATABASE_URL=nowhere), "DATABASE_URL"),
            (server.run("serve", "--only", "worker", check=False), "needs DATABASE_URL and CELERY_BROKER_URL and"),
            (live.run("serve", "--port", server.port, check=False), "already serving"),
        ):
            assert (result.returncode, len(result.stderr.splitlines())) == (1, 1), result.stderr
            assert words in result.stderr
            assert "hunter2" not in result.stderr
    assert live.is_healthy()


def assert_the_doctor_finds_no_fault(server):
    report = eventually(lambda: (result := server.run("doctor", check=False)).returncode == 0 and result.stdout)
    for name in ("Database", "Migrations", "Connections", "Secret key", "Worker", "Broker", "Spaces"):
        assert re.search(f"^ok +{name} ", report, re.MULTILINE), report
    assert "FAILED" not in report
    assert DataFolder(server.data).read_secret_key() not in report
    assert server.is_healthy()


def test_the_wheel_serves_styled_pages_from_outside_the_checkout_and_passes_its_doctor(folder):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, REPOSITORY]
    subprocess.run(build, check=True, capture_output=True)
    environment = folder / "environment"
    venv.create(environment, symlinks=True)
    install = ["--python", environment / "bin" / "python", "install", "--no-deps", "--no-index", *folder.glob("*.whl")]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    # The dependencies come from this environment. Its link to the checkout is a .pth file, which is not followed.
    [packages] = environment.glob("lib/python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    program = [shutil.which("memoryui", path=environment / "bin")]
    with Server(folder / "data", program=program, cwd=folder, PYTHONPATH="") as server:
        assert str(packages) in server.python("import sessions; print(sessions.__file__)")
        server.start()
        link = eventually(lambda: re.search(r"http://\S+/setup/\S+", server.output))[0]
        with httpx.Client(base_url=server.url, follow_redirects=True) as browser:
            page = browser.get(link).text
            assets = set(re.findall(r'"(/static/[^"#]+)', page + browser.get("/api/docs/").text))
            assert any(asset.startswith("/static/css/base.css?v=") for asset in assets)
            assert {browser.get(asset).status_code for asset in assets} == {200}
            client_wheel = browser.get("/client/requirements.txt").text.split()[-1]
            assert browser.get(client_wheel).content == current_wheel().content
            account = {"email": "a@example.com", "password": "a long test password"}
            home = browser.post(link, data={**account, "csrfmiddlewaretoken": browser.cookies["memoryui_csrf"]}).text
            demo = re.search(r'action="([^"]*/demo/)"', home)[1]
            assert "Larkspur" in browser.post(demo, headers={"X-CSRFToken": browser.cookies["memoryui_csrf"]}).text
        assert_the_doctor_finds_no_fault(server)
