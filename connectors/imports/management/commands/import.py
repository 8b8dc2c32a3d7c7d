"""The `import` command, which reads a file or an archive into a space."""

import json
import shutil
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.core.management.base import BaseCommand
from tqdm import tqdm

from connectors.imports.files.tables.columns import MEANINGS
from connectors.imports.report import Report
from connectors.imports.services.uploads import import_now
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean, count_label
from spaces.services import get_or_create_space
from teams.access import Caller
from teams.models import Route
from teams.queries import team_named


def _were(count: int) -> str:
    return "1 was" if count == 1 else f"{count:,} were"


class Command(BaseCommand):
    help = "Import a file of conversations, or an archive, into a space."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--space", required=True, help="The space's name. It is made if it is new.")
        parser.add_argument("--team", help="A team's name or id. Optional while there is one team.")
        parser.add_argument("--participant", help="Whose conversations these are, if the file names nobody.")
        parser.add_argument("--encoding", help="For a file that is neither Unicode nor Windows-1252.")
        parser.add_argument(
            "--date-order", choices=["dmy", "mdy"], help="Whether 01/02/2026 has the day or month first."
        )
        parser.add_argument(
            "--column",
            action="append",
            default=[],
            metavar="WHAT=HEADING",
            help=f"Which column of a table holds what: {', '.join(MEANINGS)}. May be repeated.",
        )
        parser.add_argument("--table", "--sheet", help="A workbook's sheet, or a table of an SQLite file.")
        parser.add_argument(
            "--list",
            dest="message_list",
            metavar="PATH",
            help="The list that holds the messages, such as data.history, or auto to search the file for the best.",
        )
        parser.add_argument(
            "--assistant",
            dest="assistants",
            action="append",
            default=[],
            metavar="NAME",
            help="A speaker who is an assistant, where the general reader finds names and no roles. May be repeated.",
        )
        parser.add_argument("--json", action="store_true", help="Print the result as JSON.")

    def handle(self, *args: Any, **options: Any) -> None:
        caller = Caller(team_named(options["team"]).id, Route.COMMAND)
        report = Report()
        if not all("=" in each for each in options["column"]):
            raise Invalid("Write --column like speaker=Who.")
        names = ("participant", "encoding", "date_order", "table", "message_list", "assistants")
        option_values = {name: options[name] for name in names}
        option_values["columns"] = dict(each.split("=", 1) for each in options["column"])
        with (
            _open(options["file"]) as file,
            tqdm(total=file.seek(0, 2), unit="B", unit_scale=True, leave=False, disable=None) as bar,
        ):
            space = import_now(
                caller,
                lambda: get_or_create_space(caller, options["space"])[0],
                file,
                options["file"].name,
                report,
                lambda: bar.update(file.tell() - bar.n),
                **option_values,
            )
        remarks = [f"Skipped. {problem}" for problem in report.problems] + report.notes
        remarks += [f"Warning. {warning}" for warning in report.warnings]
        if report.branches:
            remarks.append(f"{count_label(report.branches, 'message')} on abandoned branches left out.")
        for words in remarks:
            print(clean(words), file=sys.stderr)
        counts = {"sessions": report.sessions, "events": report.events, "skipped": report.skipped}
        memories = f", with {count_label(report.memories, 'memory', 'memories')}," if report.memories else ""
        added = f"{count_label(report.sessions, 'session')} and {count_label(report.events, 'event')}{memories}"
        summary = (
            f"Added {added} to {clean(space.title)}. "
            f"{_were(report.unchanged)} there already, and {_were(report.skipped)} skipped."
        )
        self.stdout.write(json.dumps({"memorySpaceId": str(space.id), **counts}) if options["json"] else summary)


def _open(path: Path) -> IO[bytes]:
    """Open the file for reading. A pipe is copied to disk first, since the parsers look ahead and go back."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise Invalid(f"{path} cannot be read ({error.strerror}).") from None
    if file.seekable():
        return file
    copy = tempfile.TemporaryFile(dir=settings.FILE_UPLOAD_TEMP_DIR)  # noqa: SIM115 (the caller closes it)
    with file:
        shutil.copyfileobj(file, copy)
    return copy
