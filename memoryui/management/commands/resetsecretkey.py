"""`memoryui resetsecretkey`: makes the database accept a new secret key after the old one is gone."""

from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand

from memoryui.runtime import secret_key, serving, startup


class Command(BaseCommand):
    help = "Go on with another secret key, after the old one was lost or changed on purpose."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, **options: Any) -> None:
        # A running server would go on with the key that it started with.
        with serving.single_server_lock(), startup.database(migrated=False), startup.migration_lock():
            startup.refuse_newer_schema()
            if secret_key.matches_database():
                self.stdout.write("This installation has the secret key that it needs, so nothing was changed.")
                return
            secret_key.create_if_missing()
            startup.create_installation_table()
            secret_key.record_fingerprint()
        where = "MEMORYUI_SECRET_KEY" if secret_key.is_from_environment() else settings.DATA_FOLDER.secret_key
        self.stdout.write(
            f"This installation now uses the secret key in {where}. As a result, {secret_key.LOSSES}. "
            "`memoryui resetpassword --remove-2fa` lets in someone who had a second factor."
        )
