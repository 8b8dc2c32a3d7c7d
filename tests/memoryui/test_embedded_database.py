"""Tests that the embedded PostgreSQL starts after a crash, and refuses an unfit processor."""

import os

import psycopg
import pytest

from memoryui.lib.environment import StartupError
from memoryui.runtime import cpu_check, postmaster
from memoryui.runtime.data_folder import DataFolder
from memoryui.runtime.postgres import EmbeddedPostgres
from tests.support.server import scratch_folder


def test_a_stale_lock_file_does_not_stop_a_start_and_vectors_work_on_this_processor():
    with scratch_folder() as path:
        folder = DataFolder(path / "data")
        folder.prepare()
        server = EmbeddedPostgres(folder)
        server.hold()
        server.release()
        for stale in (f"{os.getpid()}\n{folder.postgres}\n", ""):  # Another program has the id; the file is cut short.
            (folder.postgres / "postmaster.pid").write_text(stale)
            assert not server.is_running()
            server.hold()
            try:
                assert not postmaster.has_misleading_pid_file(folder.postgres)
                with psycopg.connect(host=str(folder.socket_folder), user="postgres") as database:
                    database.execute("CREATE EXTENSION IF NOT EXISTS vector")
                    halves = "array_fill(0.5::real, ARRAY[384])::halfvec"
                    assert database.execute(f"SELECT {halves} <#> {halves}").fetchone() == (-96,)
            finally:
                server.release()


def test_a_processor_that_would_crash_the_database_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    description = tmp_path / "cpuinfo"
    description.write_text("processor\t: 0\nflags\t\t: sse2 avx2 bmi2 f16c fma\n")
    cpu_check.check(description)
    description.write_text("processor\t: 0\nflags\t\t: sse2 avx f16c\n")
    with pytest.raises(StartupError, match=r"needs a processor with AVX2, BMI2, FMA: .* DATABASE_URL"):
        cpu_check.check(description)
