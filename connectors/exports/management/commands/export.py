"""The `export` command, which writes a space to an archive file."""

import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand

from connectors.exports.archive.writer import archive_of
from memoryui.lib.errors import NotFound
from memoryui.lib.files import write_file
from memoryui.lib.text import clean
from spaces.queries import visible_spaces
from teams.access import Caller
from teams.models import Route
from teams.queries import team_named


class Command(BaseCommand):
    help = "Write a whole space as an archive that `import` reads."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--space", required=True, help="The space's name or id.")
        parser.add_argument("--output", required=True, type=Path, help="The file to write, a zip.")
        parser.add_argument("--team", help="A team's name or id. Optional while there is one team.")

    def handle(self, *args: Any, space: str, output: Path, team: str | None, **options: Any) -> None:
        caller = Caller(team_named(team).id, Route.COMMAND)
        found = next((each for each in visible_spaces(caller) if space in (each.name, str(each.id))), None)
        if found is None:
            raise NotFound(f"The team has no space called {clean(space)}.")
        write_file(output, archive_of(caller, found))
        print(f"Wrote {clean(found.title)} to {output}. It holds no keys.", file=sys.stderr)
