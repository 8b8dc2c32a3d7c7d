"""Whether this processor can run the embedded pgvector. On one that cannot, the first search crashes the database."""

import platform
from pathlib import Path

from memoryui.lib.environment import StartupError

_NEEDED = ("avx2", "bmi2", "f16c", "fma")  # Of x86-64-v3, for which it was compiled.


def check(description: Path = Path("/proc/cpuinfo")) -> None:
    if platform.machine() != "x86_64" or not description.exists():
        return
    flags = next((line.split() for line in description.read_text().splitlines() if line.startswith("flags")), _NEEDED)
    if missing := [each.upper() for each in _NEEDED if each not in flags]:
        raise StartupError(
            f"The embedded database needs a processor with {', '.join(missing)}:"
            " give a virtual machine its host's processor type, or set DATABASE_URL."
        )
