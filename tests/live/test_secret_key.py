"""A lost or replaced secret key stops every command, and a backup changes nothing, also with the release's data."""

import json
import sys
import zipfile

import pytest

from tests.connectors.exports.test_released_backup import FOLDER
from tests.connectors.imports.stores.engines import other_database
from tests.support.server import Server, scratch_folder

RELEASED = FOLDER / "backup.zip"
OTHER_KEY = "another-" * 5
# The restore's first step alone leaves a data folder as the release did: its schema, its rows and its key.
_UNPACK = """
import sys
from pathlib import Path
from django.conf import settings
from memoryui.runtime import startup
startup.load_settings()
with startup.database(migrated=False):
    from memoryui.runtime import backups
    settings.SECRET_KEY = "only while it is unpacked"
    settings.DATA_FOLDER.replace_secret_key(backups.restore(Path(sys.argv[1])).key)
"""


@pytest.fixture
def server():
    with scratch_folder() as folder, Server(folder / "data") as server:
        server.key_file = server.data / "private" / "secret_key"
        yield server


def refusal(server, *command, **environment):
    result = server.run(*command, check=False, **environment)
    assert result.returncode == 1
    assert "To bring the old key back" in result.stderr
    assert "memoryui resetsecretkey" in result.stderr
    return result.stderr


def works(server, **environment):
    return server.run("createkey", "--email", "owner@example.com", **environment).stdout.startswith("mui_")


def contents(backup):
    with zipfile.ZipFile(backup) as packed:
        files = {name: sorted(packed.read(name).splitlines()) for name in packed.namelist() if name.endswith(".copy")}
        manifest = json.loads(packed.read("memoryui-backup.json"))
        tables = {table: sorted(columns) for table, columns in manifest["tables"].items()}
        values = {name: [sorted(row.split(b"\t")) for row in rows] for name, rows in files.items()}
        rows = {name: sorted(each) for name, each in values.items()}
        return manifest["version"], manifest["migrations"], tables, rows, packed.read("secret_key")


def test_a_data_folder_of_the_release_from_its_backup_to_a_new_key(server, tmp_path):
    assert "nothing to back up" in server.run("backup", tmp_path / "none.zip", check=False).stderr
    with Server(server.data, program=[server.program[0], "-c", _UNPACK]) as release:
        release.run(RELEASED)
    key = server.key_file.read_text()

    server.key_file.unlink()
    for command in (["serve", "--port", server.port], ["backup", tmp_path / "refused.zip"]):
        assert "The secret key is lost" in refusal(server, *command)
    assert "in use" in server.run("restore", RELEASED, check=False).stderr
    assert not server.key_file.exists()

    server.key_file.write_text(key)
    server.run("backup", tmp_path / "before.zip")
    assert contents(tmp_path / "before.zip") == contents(RELEASED)

    assert works(server)
    assert "in MEMORYUI_SECRET_KEY is not the one" in refusal(server, "showmigrations", MEMORYUI_SECRET_KEY=OTHER_KEY)
    server.key_file.write_text(OTHER_KEY)
    assert "secret_key is not the one" in refusal(server, "export", "--space", "Support", "--output", tmp_path / "x")
    assert works(server, MEMORYUI_SECRET_KEY=key.strip())

    server.key_file.write_text("")
    assert "now uses the secret key" in server.run("resetsecretkey").stdout
    assert works(server)
    refusal(server, "showmigrations", MEMORYUI_SECRET_KEY=key.strip())


def test_a_backup_without_its_key_takes_a_new_key_until_the_old_one_is_given(postgres, tmp_path):
    with zipfile.ZipFile(RELEASED) as packed, zipfile.ZipFile(tmp_path / "bare.zip", "w") as bare:
        old_key = packed.read("secret_key").decode()
        for name in set(packed.namelist()) - {"secret_key"}:
            bare.writestr(name, packed.read(name))
    with other_database(tmp_path) as (_, fields), scratch_folder() as folder:
        url = "postgresql://postgres@127.0.0.1:{port}/{database}?sslmode=require".format(**fields)
        with Server(folder / "one", DATABASE_URL=url) as one, Server(folder / "two", DATABASE_URL=url) as two:
            assert "need the old secret key" in one.run("restore", tmp_path / "bare.zip").stdout
            assert works(one)
            assert "The secret key is lost" in refusal(two, "showmigrations")
            assert works(two, MEMORYUI_SECRET_KEY=old_key)
            refusal(one, "showmigrations")
            with Server(one.data, program=[sys.executable], DATABASE_URL=url) as python:
                refusal(python, "-c", "import memoryui.wsgi")
                worker = ("-m", "celery", "--app", "memoryui.celery", "worker")
                refusal(python, *worker, DJANGO_SETTINGS_MODULE="memoryui.settings")
            two.run("resetsecretkey", MEMORYUI_SECRET_KEY=OTHER_KEY)
            assert works(one, MEMORYUI_SECRET_KEY=OTHER_KEY)
            assert not (two.data / "private" / "secret_key").exists()


def test_the_wsgi_module_makes_a_key_for_a_new_data_folder_only(server):
    with Server(server.data, program=[sys.executable, "-c", "import memoryui.wsgi"]) as python:
        python.run()
        server.key_file.unlink()
        (server.data / "postgres").mkdir()
        assert "There is no secret key" in python.run(check=False).stderr
    assert not server.key_file.exists()
