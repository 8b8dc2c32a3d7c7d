"""`memoryui createkey`: prints a new API key for a user."""

from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from memoryui.lib.errors import NotFound
from teams import queries
from teams.access import Caller
from teams.models import Route
from teams.services import keys


class Command(BaseCommand):
    help = "Print a new team-wide API key with a user's full role."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--email", required=True)
        parser.add_argument("--team", help="A team's name or id. Optional while there is one team.")
        parser.add_argument("--name", default="Command line", help="What the dashboard calls the key.")

    def handle(self, *args: Any, email: str, team: str | None, name: str, **options: Any) -> None:
        memberships = queries.memberships_of(queries.user_named(email))
        if team or len(memberships) > 1:
            memberships = memberships.filter(team=queries.team_named(team))
        if not memberships:
            raise NotFound(f"{email} is not a member of {team or 'any team'}.")
        caller = Caller.of(memberships[0], Route.COMMAND)
        self.stdout.write(keys.create_key(caller, name=name[:100], role=caller.role))
