"""Times and weighs the pages that people use most, and compares a transcript with the API's read of its events."""

import gzip
import re
from functools import partial
from pathlib import Path

from benchmarks.speed import corpus
from benchmarks.speed.ours import Space, signed_in
from benchmarks.speed.timing import HttpClient, in_turns, row, table
from tests.support.server import Server, eventually

EVENTS = 50
ROUNDS = 60
LISTED_SESSIONS = 200
MARKED_SESSIONS = 20
LISTS = {"The inbox": "inbox/", "The session list": "sessions/", "Memories": "memories/"}
# What Chromium sends when its reader follows a link.
BROWSER_HEADERS = {"Accept-Encoding": "gzip, deflate, br, zstd", "Sec-Fetch-Site": "same-origin"}
_WAITING = "from sessions.models import Session; print(Session.objects.filter(unchecked=True).count() or '')"


def fill_transcripts(server: Server) -> tuple[Space, list[str]]:
    """Returns a space and its sessions, one for each turn. No two have a message in common."""
    space = Space.new(server, embedder="none")
    sessions = [space.new_session("pat") for _ in range(ROUNDS + 1)]
    for number, session in enumerate(sessions):
        space.append_all(session, "pat", corpus.messages(number, EVENTS))
    return space, sessions


def fill_lists(server: Server) -> str:
    """Returns the id of a space in which each list has more than a page."""
    space_id = Space.new(server, embedder="none").id
    server.python(
        "from benchmarks.speed.triage.filling import fill, mark\n"
        f"fill('{space_id}', {LISTED_SESSIONS})\n"
        f"mark('{space_id}', {LISTED_SESSIONS}, 0, {MARKED_SESSIONS})"
    )
    return space_id


def _open(browser: HttpClient, paths: list[str], turn: int) -> None:
    browser.send(paths[turn])


def _weigh(browser: HttpClient, path: str) -> tuple[float, float, int]:
    """Returns a page's kilobytes unpacked and on the wire, and its number of rows."""
    sent = browser.send(path)
    html = gzip.decompress(sent) if sent.startswith(b"\x1f\x8b") else sent
    rows = len(re.findall(rb"\sdata-row[\s>]", html))
    if not rows:
        raise RuntimeError(f"{path} does not show what the space holds.")
    return len(html) / 1000, len(sent) / 1000, rows


def run(folder: Path) -> None:
    with Server(folder / "pages") as server:
        server.add_cast()
        server.start()
        space, sessions = fill_transcripts(server)
        lists = f"/spaces/{fill_lists(server)}/"
        eventually(lambda: not server.python(_WAITING).strip(), 600)
        browser = HttpClient(server.port, **signed_in(server).headers, **BROWSER_HEADERS)
        transcripts = [f"/spaces/{space.id}/sessions/{session}/" for session in sessions]

        def read_events(turn: int) -> None:
            space.send(f"sessions/{sessions[turn]}/events/?limit={EVENTS}")

        for _ in range(30):  # Each of the server's processes and connections has then served both.
            read_events(0)
            browser.send(transcripts[0])
        # For each page, its path in each turn.
        pages = {
            "A transcript, first view": transcripts,
            "A transcript, viewed again": [transcripts[0]] * len(sessions),
            **{label: [lists + path] * len(sessions) for label, path in LISTS.items()},
        }
        table("Page", "Rows", "Median, ms", "The API's read, ms", "Ratio", "Goal", "kB", "kB on the wire", "Goal")
        for label, paths in pages.items():
            api, page = in_turns(read_events, partial(_open, browser, paths), rounds=ROUNDS, each=1)
            plain, sent, rows = _weigh(browser, paths[0])
            ratio_goal, size_goal = ("", "") if label in LISTS else ("6", "30")
            row(label, str(rows), page, api, page / api, ratio_goal, plain, sent, size_goal)
