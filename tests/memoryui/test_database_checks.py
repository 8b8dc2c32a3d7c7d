"""Tests that start-up refuses an external database whose pgvector is too old."""

import pytest
from django.db import connection

from memoryui.lib.environment import StartupError
from memoryui.runtime import database_checks


def test_an_old_pgvector_is_refused_with_the_way_out(db):
    install = "UPDATE pg_extension SET extversion = %s WHERE extname = 'vector'"
    for version in ("0.8.0", "0.10.1", "1.0", "0.8.0.vendor-3"):
        connection.cursor().execute(install, [version])
        database_checks.check()
    connection.cursor().execute(install, ["0.7.4"])
    with pytest.raises(StartupError, match=r"has pgvector 0\.7\.4: .* ALTER EXTENSION vector UPDATE"):
        database_checks.check()
