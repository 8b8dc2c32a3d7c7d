"""Checks that the secret key is the one that the database was written with.

With another key, stored credentials cannot be read, and the hashes of erased people and redacted texts match nothing.
Commands call these functions under the lock of `startup.migration_lock`. Only `create_if_missing` writes a key file.
"""

import threading

from django.conf import settings
from django.db import OperationalError, connection
from django.db.migrations.recorder import MigrationRecorder

from memoryui.lib import environment
from memoryui.lib.crypto import keyed_hash
from memoryui.lib.environment import StartupError
from memoryui.models import Installation

LOSSES = (
    "everyone is signed out, stored credentials and second factors must be set up again, "
    "and imports can bring back what was erased or redacted"
)
_checked = threading.Event()


def fingerprint() -> str:
    """Return the key's fingerprint, which tells whether two installations have one key and nothing more."""
    return keyed_hash("backup", "key")


def is_from_environment() -> bool:
    return bool(environment.secret("MEMORYUI_SECRET_KEY"))


def load() -> bool:
    """Put the key into the settings, and return whether there is one. Another process may have just made it."""
    key = environment.secret("MEMORYUI_SECRET_KEY") or settings.DATA_FOLDER.read_secret_key()
    if key:
        settings.SECRET_KEY = key
    return bool(key)


def create_if_missing() -> None:
    """Make a key file unless there is a key. Call it only after `check`, or to go on without a lost key."""
    settings.DATA_FOLDER.prepare()
    load()


def _known_fingerprints() -> tuple[str, ...]:
    """Return the fingerprints that the database accepts. A new one has none, and nor has one of the first release."""
    if Installation._meta.db_table not in connection.introspection.table_names():
        return ()
    row = Installation.objects.values_list("key_mark", "backup_key_mark").first()
    return tuple(each for each in row or () if each)


def matches_database() -> bool:
    """Return whether the present key is the database's.

    A new database needs no key yet, and one without a mark accepts the key that is there.
    """
    if not load():
        return not any(app == "teams" for app, _ in MigrationRecorder(connection).applied_migrations())
    known = _known_fingerprints()
    return not known or fingerprint() in known


def check() -> None:
    """Raise StartupError if the key is lost or has been replaced. It changes nothing."""
    if matches_database():
        _checked.set()
        return
    file = settings.DATA_FOLDER.secret_key
    if not load():
        problem = f"The secret key is lost: MEMORYUI_SECRET_KEY is not set, and {file} is missing, empty or unreadable."
    else:
        where = "MEMORYUI_SECRET_KEY" if is_from_environment() else file
        problem = f"The secret key in {where} is not the one that this database was written with."
    raise StartupError(
        f"{problem} Nothing was changed.\n"
        f"To bring the old key back, set MEMORYUI_SECRET_KEY to it, or unset that and put the key in {file}. "
        "A backup holds it as the file secret_key, unless it was made without its key.\n"
        f"To go on without it, run `memoryui resetsecretkey`. Then {LOSSES}."
    )


def check_outside_commands() -> None:
    """Check the key where another program has loaded `memoryui.wsgi` or `memoryui.celery`, such as Gunicorn.

    Such a program may start before the database does. A key that is there is then taken on trust.
    """
    if _checked.is_set():  # A command has done it: this is one of the processes of `serve`.
        return
    try:
        check()
    except OperationalError:
        is_new = settings.EMBEDDED_DATABASE and not settings.DATA_FOLDER.postgres.exists()
        if not is_new and not load():
            raise StartupError(
                "There is no secret key, and the database cannot be asked whether one was lost. "
                "Set MEMORYUI_SECRET_KEY, or run `memoryui migrate` first."
            ) from None
    finally:
        connection.close()
    create_if_missing()


def record_fingerprint() -> None:
    """Record the present key as the database's, unless it is that already."""
    if not Installation.objects.filter(key_mark=fingerprint()).exists():
        Installation.objects.update_or_create(defaults={"key_mark": fingerprint(), "backup_key_mark": None})
