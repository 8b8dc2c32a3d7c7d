"""`memoryui serve`: reads the command's options and starts the server."""

from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand

from memoryui.lib.environment import StartupError
from memoryui.runtime.child import ROLES
from memoryui.runtime.serving import serve


class Command(BaseCommand):
    help = "Run the database, the web server and the background worker until Ctrl-C."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default=settings.HOST, help="The address to listen on (default: %(default)s).")
        parser.add_argument("--port", default=str(settings.PORT), help="The port to listen on (default: %(default)s).")
        parser.add_argument("--only", choices=ROLES, help="Run one role, on an external database and broker.")

    def handle(self, *args: Any, host: str, port: str, only: str | None, **options: Any) -> None:
        if not (port.isascii() and port.isdigit() and 1 <= int(port) <= 65535):
            raise StartupError(f"--port must be a whole number from 1 to 65535, not {port!r}.")
        serve(host, int(port), only)
