"""Finds Chromium for the browser tests."""

import os
import shutil
from pathlib import Path

ARGUMENTS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Tests leave each page at once, so it does not pay to optimise its scripts or to keep its memory small.
_FOR_SHORT_VISITS = "--js-flags=--max-opt=1 --min-semi-space-size=32 --no-flush-bytecode --single-threaded-gc"
_NAMES = (
    "chromium-headless-shell",  # It has no windows to draw, so it is the quickest.
    "chromium",
    "chromium-browser",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)


def find(playwright):
    candidates = [
        os.environ.get("MEMORYUI_TEST_CHROMIUM"),
        *map(shutil.which, _NAMES),
        playwright.chromium.executable_path,
    ]
    return next((path for path in candidates if path and Path(path).is_file()), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find(playwright), args=[*ARGUMENTS, _FOR_SHORT_VISITS])
