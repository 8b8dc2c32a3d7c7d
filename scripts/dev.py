"""Runs `memoryui serve`, and starts it again whenever the source changes: `make dev`.

The data is in `.dev-data` unless MEMORYUI_DATA_DIR says otherwise, so that a half-written migration never meets real
data. Arguments go to `serve`.
"""

import os
import shlex
import sys
from pathlib import Path

from watchfiles import Change, DefaultFilter, run_process

REPOSITORY = Path(__file__).resolve().parents[1]
_NOT_SERVED = ("tests", "benchmarks", "scripts", "docs", "client", "htmlcov", ".dev-data")
_SERVED_SUFFIXES = (".py", ".html", ".txt", ".css", ".js", ".svg")
_SECONDS_TO_STOP = 30


class SourceFilter(DefaultFilter):
    """Lets through changes to the code, the templates and the static files."""

    def __call__(self, change: Change, path: str) -> bool:
        return path.endswith(_SERVED_SUFFIXES) and super().__call__(change, path)


def _announce(changes: set[tuple[Change, str]]) -> None:
    names = sorted(os.path.relpath(path, REPOSITORY) for _, path in changes)
    print(f"\nRestarting for {', '.join(names[:3])}", flush=True)


def main() -> None:
    os.environ.setdefault("MEMORYUI_DATA_DIR", str(REPOSITORY / ".dev-data"))
    os.environ.setdefault("MEMORYUI_DEBUG", "true")
    run_process(
        REPOSITORY,
        target=shlex.join([sys.executable, "-m", "memoryui", "serve", *sys.argv[1:]]),
        target_type="command",
        watch_filter=SourceFilter(ignore_paths=[REPOSITORY / name for name in _NOT_SERVED]),
        callback=_announce,
        sigint_timeout=_SECONDS_TO_STOP,
    )


if __name__ == "__main__":
    main()
