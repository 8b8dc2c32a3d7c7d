"""Checks an external database's encoding and pgvector version at start-up, before a write or search fails."""

import re

from django.db import connection

from memoryui.lib.environment import StartupError

_ENCODING_AND_PGVECTOR = """
SELECT current_setting('server_encoding'),
    (SELECT coalesce(installed_version, default_version) FROM pg_available_extensions WHERE name = 'vector')
"""


def check() -> None:
    with connection.cursor() as cursor:
        cursor.execute(_ENCODING_AND_PGVECTOR)
        encoding, pgvector = cursor.fetchone()
    if encoding != "UTF8":
        problem = f"uses {encoding}: create one with ENCODING 'UTF8'"
    elif pgvector is None:
        problem = "has no pgvector: install 0.8 or newer on its server"
    elif [int(number) for number in re.findall(r"\d+", pgvector)] < [0, 8]:
        problem = f"has pgvector {pgvector}: install 0.8 or newer, then run ALTER EXTENSION vector UPDATE"
    else:
        return
    raise StartupError(f"The database at DATABASE_URL {problem}.")
