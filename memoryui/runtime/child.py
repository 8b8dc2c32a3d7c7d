"""One of the processes that `serve` runs: `python -m memoryui.runtime.child PARENT_PID web|worker|beat`."""

import os
import signal
import sys
import threading
import time
import warnings

from django.conf import settings

from memoryui.runtime.postgres import EmbeddedPostgres
from memoryui.runtime.startup import load_settings


def run_web() -> None:
    from granian import Granian
    from granian.constants import HTTPModes, Interfaces
    from granian.log import LogLevels

    Granian(
        "memoryui.wsgi:application",
        address=settings.HOST,
        port=settings.PORT,
        interface=Interfaces.WSGI,
        http=HTTPModes.http1,
        websockets=False,
        workers=settings.WEB_WORKERS,
        blocking_threads=settings.WEB_THREADS,
        blocking_threads_idle_timeout=600,  # Each thread keeps a database connection.
        respawn_failed_workers=True,
        respawn_interval=0.5,
        workers_kill_timeout=3,
        log_level=LogLevels.error,
    ).serve()


def run_celery(role: str) -> None:
    from celery.exceptions import SecurityWarning

    from memoryui.celery import app

    warnings.filterwarnings("ignore", category=SecurityWarning)  # About running as root, which the docs cover.
    lean = ["--without-gossip", "--without-mingle", "--without-heartbeat"] if role == "worker" else []
    app.start(["--quiet", role, *lean])


def _end_with_supervisor(supervisor: int, lifeline: int, server: EmbeddedPostgres | None) -> None:
    """The supervisor holds the other end of this pipe, which closes even when it is killed outright."""
    os.read(lifeline, 1)
    try:
        # A dying process closes its files one by one. Until it is gone it may still hold the database, and then
        # none of its children would find itself the last holder and stop it.
        while os.getppid() == supervisor:
            time.sleep(0.01)
        if server:
            server.release()
    finally:
        os.killpg(0, signal.SIGKILL)


def main(supervisor: int, role: str) -> None:
    load_settings()
    server = EmbeddedPostgres(settings.DATA_FOLDER) if settings.EMBEDDED_DATABASE else None
    if server:
        server.hold()
    threading.Thread(target=_end_with_supervisor, args=(supervisor, os.dup(0), server), daemon=True).start()
    if role == "web":
        run_web()
    else:
        run_celery(role)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
