"""Times appends under load: from 8 clients against `pgbench`, and while the worker clears a backlog."""

import json
import re
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy

from benchmarks.speed import corpus
from benchmarks.speed.appends import time_appends
from benchmarks.speed.ours import Space, event
from benchmarks.speed.timing import row, table
from memoryui.runtime.postgres import BINARIES
from tests.support.server import Server

CLIENTS = 8
SECONDS = 8
_CAPTURE_STATEMENT = """
import json
from django.db import connection
from sessions.queries.sessions import get_session
from sessions.services.appending import NewEvent, append_events
from sessions.services.events import Emitter
from spaces.models import Space
from teams.access import Caller
space = Space.objects.get(id={space!r})
session = get_session(space, {session!r})
item = NewEvent({body!r}, Emitter("agent"))
caught = []
with connection.execute_wrapper(lambda run, *call: caught.append(call[:2]) or run(*call)):
    append_events(Caller.worker(space.team_id), session, [item])
print(json.dumps([*caught[0], item.id], default=str))
"""


def _pgbench_rate(server: Server, space: Space, folder: Path) -> float:
    """Returns how often a second `pgbench` runs the statement of a real append.

    Each client has its own session, and each run a new event id and number.
    """
    sessions = [space.new_session("pat") for _ in range(CLIENTS + 1)]
    body = event(corpus.messages(0, 1)[0])["body"]
    sql, values, event_id = json.loads(
        server.python(_CAPTURE_STATEMENT.format(space=space.id, session=sessions[-1], body=body))
    )
    client_session = f"(ARRAY{sessions[:-1]})[:client_id + 1]"
    new_event_id = "left(:space, 24) || lpad(to_hex(:run::bigint * 100000000 + :n * 10 + :client_id), 12, '0')"

    def parameter_sql(number: int, value: object) -> str:
        if value == sessions[-1]:
            return f"{client_session}::uuid"
        if event_id not in str(value):
            return "concat(xmin, ctid)" if re.fullmatch(r"\d+\(\d+,\d+\)", str(value)) else f":value{number}"
        numbered = f"replace(:value{number}, :first, :key || :n)"
        return f"replace(replace({numbered}, '{event_id}', {new_event_id}), '{sessions[-1]}', {client_session})::json"

    script = folder / "append.sql"
    script.write_text("\\set n :n + 1\n" + sql % tuple(parameter_sql(*each) for each in enumerate(values)))
    variables = {f"value{number}": value for number, value in enumerate(values)}
    variables |= {
        "n": 0,
        "run": int(time.time()) % 100_000,
        "space": space.id,
        "first": '"sequence":0',
        "key": '"sequence":',
    }
    options = ["-n", "-M", "prepared", "-c", CLIENTS, "-T", SECONDS, "-f", script, "-h", server.data / "postgres"]
    command = [
        BINARIES / "pgbench",
        *options,
        *(f"-D{name}={value}" for name, value in variables.items()),
        "-dpostgres",
        "-U",
        "postgres",
    ]
    environment = {"PGOPTIONS": "-c plan_cache_mode=force_generic_plan"}
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    assert result.returncode == 0, result.stderr
    return float(re.findall(r"tps = ([\d.]+)", result.stdout)[0])


def _time_appends(server: Server, space_id: str, seconds: float) -> list[float]:
    return time_appends(Space(server, space_id), "pat", seconds=seconds, pause=0)


def _rate(server: Server, space: Space) -> float:
    with ThreadPoolExecutor(CLIENTS) as pool:
        return sum(map(len, pool.map(lambda _: _time_appends(server, space.id, SECONDS), range(CLIENTS)))) / SECONDS


def run(folder: Path) -> None:
    with Server(folder / "load") as server:
        server.add_cast()
        server.start()
        space = Space.new(server, embedder="none")
        turns = [(_rate(server, space), _pgbench_rate(server, space, folder)) for _ in range(3)]
        ours, pgbench = map(statistics.median, zip(*turns, strict=True))
        table("Under load", "MemoryUI", "Against", "Ratio", "Goal")
        row(f"Appends from {CLIENTS} clients against `pgbench`, per s", ours, pgbench, ours / pgbench, "At least 0.2")

        backlogged = Space.new(server, embedder="none")
        idle = list[float]()
        busy = list[float]()
        backlogged.append_all(backlogged.new_session("pat"), "pat", corpus.messages(1, 8_000))
        for embedder, times in (("none", idle), ("local", busy)) * 4:
            server.api().patch(f"{backlogged.id}/", {"embedder": embedder}).raise_for_status()
            time.sleep(4)
            before = backlogged.backlog()
            times += _time_appends(server, space.id, 3)
            assert embedder == "none" or before > backlogged.backlog() > 0
        slow, usual = (float(numpy.percentile(times, 95)) for times in (busy, idle))
        row(
            "Append while the local model clears a backlog against idle, p95 ms", slow, usual, slow / usual, "At most 2"
        )
