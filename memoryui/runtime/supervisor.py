"""Keeps the web server, the worker, the beat and the embedded database running until it is told to stop."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

from memoryui.lib.environment import StartupError
from memoryui.runtime.postgres import EmbeddedPostgres

_GRACE_SECONDS = 5
_STEADY_SECONDS = 10
_LONGEST_PAUSE = 15


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Child:
    """A process group of its own, so that what the child started ends with it."""

    def __init__(self, role: str, environment: dict[str, str], serve_lock: int) -> None:
        self.role = role
        self.environment = environment
        self.serve_lock = serve_lock
        self.process: subprocess.Popen[bytes] | None = None
        self.started_at = self.start_after = self.pause = 0.0

    def tend(self) -> None:
        now = time.monotonic()
        if self.process is not None and self.process.poll() is not None:
            say(f"The {self.role} process ended with status {self.process.returncode}; starting it again.")
            self.kill()
            steady = now - self.started_at > _STEADY_SECONDS
            self.pause = 0 if steady else min(self.pause * 2 + 0.25, _LONGEST_PAUSE)
            self.start_after = now + self.pause
        if self.process is None and now >= self.start_after:
            self.started_at = now
            self.process = subprocess.Popen(
                # -P: a folder named "sessions" or "teams" where the command is run must not shadow ours.
                [sys.executable, "-P", "-m", "memoryui.runtime.child", str(os.getpid()), self.role],
                stdin=subprocess.PIPE,
                env=self.environment,
                pass_fds=[self.serve_lock],
                start_new_session=True,
            )

    def kill(self) -> None:
        if self.process is None:
            return
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()
        self.process = None


class Supervisor:
    def __init__(self, environment: dict[str, str], serve_lock: int, database: EmbeddedPostgres | None) -> None:
        self.children = [Child(role, environment, serve_lock) for role in ("web", "worker", "beat")]
        self.database = database
        self.stopping = False

    def __enter__(self) -> "Supervisor":
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._ask_to_stop)
        return self

    def _ask_to_stop(self, *_: object) -> None:
        self.stopping = True

    def tend(self) -> None:
        if self.database and not self.database.is_running():
            say("PostgreSQL ended; starting it again.")
            try:
                self.database.hold()
            except StartupError as error:
                say(str(error))
        for child in self.children:
            child.tend()

    def __exit__(self, *_: object) -> None:
        running = [child.process for child in self.children if child.process]
        for process in running:
            process.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        for process in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0, deadline - time.monotonic()))
        for child in self.children:
            child.kill()
