"""Tests that nothing is lost when parts of a real server are killed. `benchmarks.faults` does this for longer."""

import signal

import httpx
import psutil

from tests.support.api import AGENT
from tests.support.faults import Agents, strike
from tests.support.server import all_gone, eventually


def test_nothing_is_lost_or_doubled_whatever_dies_and_nothing_is_left_running(serve):
    with serve() as server:
        with Agents(server.api().new_space(), [server.url]) as agents:
            for victim in ("web", "worker", "postgres", "broker", "beat"):
                agents.get_on()
                strike(server, victim)

            orphans = server.processes()
            server.process.kill()
            server.process.wait()
            eventually(lambda: all_gone(orphans))
            server.start()
            agents.get_on()
            agents.check(server)

        with server.signed_in("owner") as browser:
            supervisor = psutil.Process(server.process.pid)
            database = server.postmaster()
            supervisor.suspend()  # So that the database stays away.
            try:
                family = [database, *database.children()]
                database.kill()
                eventually(lambda: all_gone(family))
                write = agents.sessions[0].post("events/", {"body": {}, "emitter": AGENT})
                others = [browser.get(agents.space.page), httpx.get(server.url + "/healthz")]
                assert {(each.status_code, each.headers["Retry-After"]) for each in (write, *others)} == {(503, "1")}
            finally:
                supervisor.resume()
        eventually(server.is_healthy)
        assert {agents.sessions[0].get().status_code for _ in range(20)} == {200}

        started = server.processes()
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
        assert eventually(lambda: all_gone(started), 10)
