"""`memoryui createowner`: creates the first user and team."""

import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from teams.management.passwords import add_password_option, read_password
from teams.models import Route
from teams.services import owners


class Command(BaseCommand):
    help = "Create the first user and team."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--email", required=True)
        add_password_option(parser)
        parser.add_argument("--team", default="", help=f"The team's name (default: {owners.DEFAULT_TEAM_NAME}).")

    def handle(self, *args: Any, email: str, password_stdin: bool, team: str, **options: Any) -> None:
        password = read_password(password_stdin)
        owner = owners.create_owner(email=email, password=password, team_name=team[:100], route=Route.COMMAND)
        print(f"Created {owner.user.email}, owner of {owner.team.name}.", file=sys.stderr)
