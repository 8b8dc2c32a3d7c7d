"""Runs the real `memoryui` command in a subprocess, for tests and benchmarks."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from tests.support import PASSWORD
from tests.support.api import Api

REPOSITORY = Path(__file__).resolve().parents[2]
_TITLES = {"granian": "web", "celeryd": "worker", "celery beat": "beat"}
_ADD_CAST = """
import json
from tests.support.cast import Cast
cast = Cast()
print(json.dumps({name: cast.key(getattr(cast, name)) for name in ("owner", "admin", "editor", "viewer")}))
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(check, seconds=45):
    """Waits for a truthy result. The limit only ends a hang: it is no measure of speed."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, "It did not happen."
        time.sleep(0.1)
    return result


@contextmanager
def scratch_folder():
    with tempfile.TemporaryDirectory(prefix="memoryui-") as folder:
        yield Path(folder)


class Server:
    def __init__(self, data, *, program=(sys.executable, "-m", "memoryui"), cwd=REPOSITORY, **environment):
        self.data = data
        self.program = list(program)
        self.cwd = cwd
        self.port = free_port()
        self.environment = {**os.environ, "MEMORYUI_DATA_DIR": str(data), **environment}
        self.url = f"http://127.0.0.1:{self.port}"
        self.process = None
        self.keys = {}
        self._log = tempfile.NamedTemporaryFile("a")  # noqa: SIM115

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._log.close()

    @property
    def output(self):
        return Path(self._log.name).read_text()

    def run(self, *arguments, stdin="", check=True, timeout=120, **environment):
        result = subprocess.run(
            [*self.program, *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            cwd=self.cwd,
            env={**self.environment, **environment},
            timeout=timeout,
        )
        assert not check or result.returncode == 0, result.stderr
        return result

    def python(self, code, **options):
        return self.run("shell", "--no-imports", "-c", code, **options).stdout

    def add_cast(self):
        self.keys = json.loads(self.python(_ADD_CAST))

    def api(self, who="owner"):
        return Api.over_http(self.url, self.keys[who])

    @contextmanager
    def signed_in(self, who):
        with httpx.Client(base_url=self.url, trust_env=False, timeout=60, verify=False) as browser:
            browser.get("/accounts/login/")
            form = {"login": f"{who}@example.com", "password": PASSWORD}
            browser.post("/accounts/login/", data=form, headers={"X-CSRFToken": browser.cookies["memoryui_csrf"]})
            browser.headers["X-CSRFToken"] = browser.cookies["memoryui_csrf"]
            yield browser

    def start(self, *arguments):
        self._log.truncate(0)
        self.process = subprocess.Popen(
            [*self.program, "serve", "--port", str(self.port), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            cwd=self.cwd,
            env=self.environment,
        )
        eventually(lambda: "is running" in self.output or self.process.poll() is not None, 120)
        assert self.process.poll() is None, self.output

    def is_healthy(self):
        try:
            return httpx.get(self.url + "/healthz", verify=False).status_code == 200
        except httpx.TransportError:
            return False

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            self.process.wait(60)

    def child(self, role):
        return next((each for each in psutil.Process(self.process.pid).children() if _role(each) == role), None)

    def postmaster(self):
        return psutil.Process(int((self.data / "postgres" / "postmaster.pid").read_text().split()[0]))

    def processes(self, *, with_supervisor=False):
        """All that `serve` has started."""
        database = self.postmaster()
        supervisor = psutil.Process(self.process.pid)
        return [*supervisor.children(recursive=True), database, *database.children(), *[supervisor] * with_supervisor]


def _role(process):
    with suppress(psutil.Error):
        title = " ".join(process.cmdline())
        return next((role for word, role in _TITLES.items() if word in title), None)
    return None


def all_gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return not any(map(alive, processes))
