"""Checks that this processor can run the embedded pgvector. Otherwise the first search crashes the database."""

import platform
from pathlib import Path

from memoryui.lib.environment import StartupError

_NEEDED = ("avx2", "bmi2", "f16c", "fma")  # Of x86-64-v3, for which it was compiled.


def check(cpuinfo: Path = Path("/proc/cpuinfo")) -> None:
    """Raise StartupError if an x86-64 processor lacks an instruction set that pgvector needs."""
    if platform.machine() != "x86_64" or not cpuinfo.exists():
        return
    flags = next((line.split() for line in cpuinfo.read_text().splitlines() if line.startswith("flags")), _NEEDED)
    if missing := [each.upper() for each in _NEEDED if each not in flags]:
        raise StartupError(
            f"The embedded database needs a processor with {', '.join(missing)}:"
            " give a virtual machine its host's processor type, or set DATABASE_URL."
        )
