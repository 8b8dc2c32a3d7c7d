"""Reads a PostgreSQL cluster's `postmaster.pid` to tell whether its server is really running."""

from itertools import pairwise
from pathlib import Path

import psutil

from memoryui.lib.environment import StartupError


def _named_process(cluster: Path) -> psutil.Process | None:
    try:
        return psutil.Process(int((cluster / "postmaster.pid").read_text().partition("\n")[0]))
    except (FileNotFoundError, ValueError, psutil.NoSuchProcess):  # A crash can leave the file cut short.
        return None
    except PermissionError:
        raise StartupError(f"{cluster} belongs to another user: run MemoryUI as that user.") from None


def is_running(cluster: Path) -> bool:
    """Return whether the process in the pid file is this cluster's server.

    After a crash the id may be a zombie's, or, in a restarted container, another program's.
    """
    if (process := _named_process(cluster)) is None:
        return False
    try:
        if process.name() != "postgres" or process.status() == psutil.STATUS_ZOMBIE:
            return False
        return any(flag == "-D" and cluster.samefile(folder) for flag, folder in pairwise(process.cmdline()))
    except psutil.AccessDenied:  # Better a start that fails than two servers on one folder.
        return True
    except (psutil.NoSuchProcess, OSError):
        return False


def has_misleading_pid_file(cluster: Path) -> bool:
    """Return whether PostgreSQL would take the pid file for a running server's, though none runs."""
    file = cluster / "postmaster.pid"
    if not file.exists() or is_running(cluster):
        return False
    return _named_process(cluster) is not None or not file.read_text().partition("\n")[0].isdigit()
