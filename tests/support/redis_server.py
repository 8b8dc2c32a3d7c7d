"""Runs the system's Redis for a test."""

import shutil
import subprocess
from contextlib import contextmanager

from tests.support.server import free_port


def find():
    # Both are one program, which goes by the name that it is called by. Debian's redis-tools has the second name and,
    # unlike its redis-server package, leaves no service running.
    return shutil.which("redis-server") or shutil.which("redis-check-rdb")


@contextmanager
def running():
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, executable=find(), stdout=subprocess.DEVNULL) as process:
        try:
            yield f"redis://127.0.0.1:{port}/0"
        finally:
            process.terminate()
