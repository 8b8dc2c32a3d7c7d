from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand

from memoryui.lib import environment
from memoryui.lib.errors import Invalid
from memoryui.runtime import backups, serving, startup


class Command(BaseCommand):
    help = "Read a backup into an empty data folder, or the empty database at DATABASE_URL."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, nargs="?", help="A file that `backup` wrote.")
        parser.add_argument("--input", type=Path, help="The same as FILE.")

    def handle(self, *args: Any, **options: Any) -> None:
        if (path := options["input"] or options["file"]) is None:
            raise Invalid("Name the backup: memoryui restore FILE.")
        # A running server would go on with the key that it started with.
        with serving.only_server(), startup.database(migrated=False):
            with startup.migrating():
                restored = backups.restore(path)
            key = self._settle_key(restored)
            startup.migrate()
        self.stdout.write(f"Restored {path}. {key}")

    def _settle_key(self, restored: backups.Restored) -> str:
        if restored.key_mark == backups.key_mark():
            return "This installation has the backup's secret key, so stored credentials work."
        if restored.key and not environment.secret("MEMORYUI_SECRET_KEY"):
            settings.DATA_FOLDER.replace_secret_key(restored.key)
            return "The backup held its secret key, which is now this installation's, so stored credentials work."
        where = "The backup holds that key, as secret_key" if restored.key else "The backup does not hold that key"
        return f"Stored credentials and second factors need the old secret key in MEMORYUI_SECRET_KEY. {where}."
