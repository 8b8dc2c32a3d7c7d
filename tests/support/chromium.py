"""Finds Chromium for the browser tests. Run as a module, it installs one where it can."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

ARGUMENTS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_NAMES = (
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


def _installers():
    if shutil.which("apt-get"):
        apt = [
            "env",
            "DEBIAN_FRONTEND=noninteractive",
            "sh",
            "-c",
            "apt-get update -qq && apt-get install -y -qq chromium",
        ]
        if os.geteuid() == 0:
            yield apt
        elif shutil.which("sudo"):
            yield ["sudo", "--non-interactive", *apt]
    yield [sys.executable, "-m", "playwright", "install", "chromium"]


def _install():
    with sync_playwright() as playwright:
        for command in _installers():
            if not find(playwright):
                print("Installing Chromium for the browser tests")
                subprocess.run(command, stdout=subprocess.DEVNULL, check=False)
        if not find(playwright):
            sys.exit(
                "The browser tests need Chromium or Chrome: install one, or set MEMORYUI_TEST_CHROMIUM to its path."
            )


if __name__ == "__main__":
    _install()
