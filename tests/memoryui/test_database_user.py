"""Tests the system user that root creates for the embedded PostgreSQL."""

import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from memoryui.runtime import postgres


def test_two_first_starts_as_root_agree_on_one_user(monkeypatch):
    users = []

    def slow_useradd(name):
        if not users:
            time.sleep(0.1)
            users.append(SimpleNamespace(pw_uid=1001 + len(users), pw_gid=1))
        return users[-1]

    monkeypatch.setattr(postgres, "ensure_user_exists", slow_useradd)
    monkeypatch.setattr(postgres.os, "geteuid", lambda: 0)
    with ThreadPoolExecutor() as pool:
        assert set(pool.map(lambda _: postgres._server_user(), range(2))) == {(1001, 1)}
