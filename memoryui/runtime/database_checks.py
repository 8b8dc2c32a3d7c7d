"""What an external database must have. Unchecked, a lack would show only later, as a failed write or search."""

import re

from django.db import connection

from memoryui.lib.environment import StartupError

_FACTS = """
SELECT current_setting('server_encoding'),
    (SELECT coalesce(installed_version, default_version) FROM pg_available_extensions WHERE name = 'vector')
"""


def check() -> None:
    with connection.cursor() as cursor:
        cursor.execute(_FACTS)
        encoding, pgvector = cursor.fetchone()
    if encoding != "UTF8":
        lack = f"uses {encoding}: create one with ENCODING 'UTF8'"
    elif pgvector is None:
        lack = "has no pgvector: install 0.8 or newer on its server"
    elif [int(number) for number in re.findall(r"\d+", pgvector)] < [0, 8]:
        lack = f"has pgvector {pgvector}: install 0.8 or newer, then run ALTER EXTENSION vector UPDATE"
    else:
        return
    raise StartupError(f"The database at DATABASE_URL {lack}.")
