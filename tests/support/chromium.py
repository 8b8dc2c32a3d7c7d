"""Finds Chromium for the browser tests."""

import os
import shutil
from pathlib import Path

ARGUMENTS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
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
    return playwright.chromium.launch(executable_path=find(playwright), args=ARGUMENTS)
