"""Groups the messages that were found into conversations, on disk, since they may arrive mixed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import takewhile
from typing import Any

from connectors.imports.conversation import Conversation, Turn
from connectors.imports.files.formats import common
from connectors.imports.files.general import fields, surroundings
from connectors.imports.files.general.entries import Entry
from connectors.imports.files.general.lists import Found
from connectors.imports.files.options import Options
from connectors.imports.report import Report
from connectors.imports.spool import Spool
from memoryui.lib.coerce import Json, parse_time, without_empty
from sessions.identity import fingerprint, fingerprints_of_beginnings
from sessions.messages.parser import message_of
from sessions.messages.parts import ToolCall, ToolResult

_RECENT = 10_000


class Grouper:
    """Collects lists and rows with `add`, and then gives their `conversations`."""

    def __init__(self, spool: Spool, options: Options, report: Report) -> None:
        self._spool = spool
        self._options = options
        self._report = report
        self._lists = 0
        self._recent: dict[str, int] = {}  # The numbers of the latest lists, by a hash of their messages.
        self._beginnings: dict[str, int] = {}  # The same for each beginning of the last list.
        self._owners: set[str] = set()
        self._owner: str | None = None
        self._header: Json = {}

    def add_header(self, record: Json) -> None:
        """Note a line that is no message. If it names a conversation, it describes the rows after it."""
        about = surroundings.describe((record,), self._options.date_order)
        if about.get("id") or (not self._lists and not self._header):
            self._header = about

    def add(self, place: str, found: Found) -> None:
        """Add a list or a row to the conversations that its messages name, or else to one of its own."""
        self._lists += 1
        about = self._header if found.is_row else surroundings.describe(found.holders, self._options.date_order)
        if found.key:
            about = {"title": found.key if " " in found.key else None, **about}
            about["metadata"] = {"key": found.key, **about.get("metadata", {})}
        about = about | without_empty(on_branches=found.on_branches or None)
        entries = with_prompt_and_reply(found)
        rows = [self._row(entry, may_repeat=not found.is_row) for entry in entries]
        number = 0 if found.is_row else self._number_of_list(rows, [found.key, about.get("owner")])
        is_top = found.is_row or not (found.holders or found.key)
        named = [fields.id_under(entry.fields, fields.CONVERSATION) for entry in entries]
        current = next(filter(None, named), about.get("id"))
        for position, (entry, row) in enumerate(zip(entries, rows, strict=True)):
            current = named[position] or current
            if current:
                key = [current, about.get("owner"), found.key]
            elif entry.stands_alone and is_top:
                key = [None, self._lists, position]
                self._report.note("Questions and answers that have no conversation id or time became a session each.")
            else:
                key = [None, number, self._owner_of(entry, row) if is_top else None]
            first = {"about": about} if position == 0 or named[position] != named[position - 1] else {}
            self._spool.add(key, {**row, **first, "place": place, "list": 0 if found.is_row else self._lists})

    def _row(self, entry: Entry, *, may_repeat: bool) -> Json:
        """Return what is kept of an entry until its conversation is put together."""
        owner = fields.id_under(entry.fields, fields.OWNER)
        time = fields.time_of(entry.fields, self._options.date_order)
        titles = fields.values_for(entry.fields, fields.CONVERSATION_TITLE)
        return without_empty(
            bodies=entry.bodies,
            hash=fingerprint([_gist(body) for body in entry.bodies]) if may_repeat else None,
            time=time and time.isoformat(),
            id=fields.id_under(entry.fields, fields.ID),
            parent=fields.id_under(entry.fields, fields.PARENT),
            owner=owner if owner and _is_users(entry) else None,
            title=next((title for title in titles if isinstance(title, str)), None),
        )

    def _owner_of(self, entry: Entry, row: Json) -> str | None:
        """Return the user whose conversation a message belongs to, in a file that has the chats of several."""
        if "owner" in row:
            self._owners.add(row["owner"])
        if (named := fields.id_under(entry.fields, fields.OWNER)) in self._owners:
            self._owner = named
        return self._owner

    def _number_of_list(self, rows: list[Json], whose: list[str | None]) -> int:
        """Return the list's number, or that of an earlier list which it repeats and extends, or is the beginning of."""
        hashes = [whose, *(row["hash"] for row in rows)]
        whole = fingerprint(hashes)
        beginnings = fingerprints_of_beginnings(hashes)
        if whole in self._beginnings:
            return self._beginnings[whole]
        extended = next((each for each in reversed(beginnings) if each in self._recent), None)
        number = self._recent.pop(extended) if extended else self._lists
        self._recent[whole] = number
        self._beginnings = dict.fromkeys(beginnings, number)
        if len(self._recent) > _RECENT:
            del self._recent[next(iter(self._recent))]
        return number

    def conversations(self) -> Iterator[tuple[str, Conversation]]:
        """Yield each conversation with the place of its first message."""
        for key, rows in self._spool.groups():
            yield rows[0]["place"], self._conversation(key[0], rows)

    def _conversation(self, named: str | None, rows: list[Json]) -> Conversation:
        about = rows[0].get("about", {})
        once = _without_repeats(rows)
        if len(once) < len(rows):
            self._report.note("Lists that repeat the conversation so far were read as one, with each message once.")
        ordered = _in_order(once)
        active = _active_branch(ordered)
        turns = [Turn(body, occurred_at=parse_time(row.get("time"))) for row in active for body in row["bodies"]]
        turns, speakers = self._with_roles(_with_each_call_once(turns))
        owners = {row["owner"] for row in active if "owner" in row}
        if len(owners) > 1 and not speakers:
            by_turn = [row.get("owner", "user") for row in active for _ in row["bodies"]]
            turns = [replace(turn, person=owner) for turn, owner in zip(turns, by_turn, strict=True)]
            speakers = list(dict.fromkeys(turn.person or "" for turn in turns if message_of(turn.body).role == "user"))
        first_time = next((turn.occurred_at for turn in turns if turn.occurred_at), None)
        return Conversation(
            turns,
            # A user's id may be "1" in any program, so it is kept as metadata and names no participant.
            outside_id=named or about.get("own_id"),
            id_is_local=True,
            speakers=speakers,
            title=about.get("title") or next((row["title"] for row in rows if "title" in row), None),
            started_at=min(filter(None, [parse_time(about.get("time")), first_time]), default=None),
            metadata=without_empty(conversation=named) | about.get("metadata", {}),
            left_on_branches=len(ordered) - len(active) + about.get("on_branches", 0),
        )

    def _with_roles(self, turns: list[Turn]) -> tuple[list[Turn], list[str]]:
        """Give a role to the speakers who only have a name, and return the names of those who are people.

        Whoever answers a speaker called "user" is an assistant. Any other name is a person's.
        """
        roles = [str(turn.body.get("role")) for turn in turns]
        if set(roles) == {"user", "system"} and "system" in roles[roles.index("user") :]:
            # Dialogue data sets call the assistant "system".
            return [
                replace(turn, body={**turn.body, "role": "assistant"}) if turn.body["role"] == "system" else turn
                for turn in turns
            ], []
        names = list(dict.fromkeys(turn.body["name"] for turn in turns if turn.body.get("role") == ""))
        if not names:
            return turns, []
        has_user = any(turn.body.get("role") == "user" for turn in turns)
        chosen = {name.casefold() for name in self._options.assistants}
        people = [name for name in names if name.casefold() not in chosen] if chosen or not has_user else []
        if len(people) > 1 and not chosen and not any(turn.body.get("role") for turn in turns):
            self._report.warn(
                "The speakers have names and no roles, so each was read as a person. "
                "If one of them is an assistant, name it in the preview, or with --assistant."
            )
        settled = []
        for turn in turns:
            if turn.body.get("role") == "":
                role = "user" if turn.body["name"] in people else "assistant"
                turn = replace(turn, body={**turn.body, "role": role}, person=turn.body["name"])
            elif people and turn.body.get("role") == "user":
                turn = replace(turn, person="user")
            settled.append(turn)
        return settled, [*people, "user"] if people and has_user else people


def _is_users(entry: Entry) -> bool:
    return any(message_of(body).role == "user" for body in entry.bodies)


def _gist(body: Json) -> list[Any]:
    """Return what must agree for a message to be the repeat of another."""
    message = message_of(body)
    return [message.role, message.text, [part.id for part in message.parts if isinstance(part, ToolCall)]]


def with_prompt_and_reply(found: Found) -> list[Entry]:
    """Return a list's entries, with the system prompt and the reply that stand beside it."""
    if found.is_row:
        return found.entries
    opens_with_prompt = message_of(found.entries[0].bodies[0]).role == "system"
    awaits_reply = message_of(found.entries[-1].bodies[-1]).role in ("user", "tool")
    prompt = [] if opens_with_prompt else surroundings.system_prompt(found.holders)
    reply = surroundings.logged_reply(found.holders) if awaits_reply else []
    return [*(Entry([body]) for body in prompt), *found.entries, *(Entry([body]) for body in reply)]


def _with_each_call_once(turns: list[Turn]) -> list[Turn]:
    """Leave out an entry that only repeats a call which still waits for its result, as logs of events do."""
    if not any("tool_calls" in turn.body for turn in turns):
        return turns
    kept = []
    waiting: set[str] = set()
    for turn in turns:
        parts = message_of(turn.body).parts
        calls = {part.id for part in parts if isinstance(part, ToolCall) and not part.id.startswith("name:")}
        if not (calls and len(calls) == len(parts) and calls <= waiting):
            kept.append(turn)
        waiting |= calls
        waiting -= {part.call_id for part in parts if isinstance(part, ToolResult)}
    return kept


def _without_repeats(rows: list[Json]) -> list[Json]:
    """Leave out the beginning of each list where it repeats the conversation so far, or the list before it."""
    lists: dict[int, list[Json]] = {}
    for row in rows:
        lists.setdefault(row["list"], []).append(row)
    kept: list[Json] = []
    previous: list[Json] = []
    for listed in lists.values():
        repeated = max(_common_beginning(kept, listed), _common_beginning(previous, listed))
        kept += listed[repeated:]
        previous = listed
    return kept


def _common_beginning(earlier: list[Json], later: list[Json]) -> int:
    """Count the rows of `later` that repeat `earlier`. A question that is only asked again is no repeat."""
    pairs = zip(earlier, later, strict=False)
    same = [row for _, row in takewhile(lambda pair: _is_repeat(*pair), pairs)]
    roles = [message_of(row["bodies"][-1]).role for row in same]
    if len(same) in (len(earlier), len(later)) or "assistant" in roles:
        return len(same)
    return len(list(takewhile(lambda role: role == "system", roles)))


def _instant(row: Json) -> datetime:
    """Return a row's time. Its text cannot be compared, since two rows may have different offsets."""
    return datetime.fromisoformat(row["time"])


def _is_repeat(one: Json, other: Json) -> bool:
    times_agree = "time" not in one or "time" not in other or _instant(one) == _instant(other)
    return times_agree and one.get("hash") == other.get("hash")


def _in_order(rows: list[Json]) -> list[Json]:
    """Put the oldest first, going by the times.

    A list keeps its order, unless it runs backwards or has a reply before the message that it answers.
    """
    if not all("time" in row for row in rows):
        return rows
    times = [_instant(row) for row in rows]
    if times[0] > times[-1] and times == sorted(times, reverse=True):
        return rows[::-1]
    if rows[0]["list"] and not _has_a_reply_too_early(rows):
        return rows
    return sorted(rows, key=_instant)


def _has_a_reply_too_early(rows: list[Json]) -> bool:
    positions = {row["id"]: position for position, row in enumerate(rows) if "id" in row}
    return any(positions.get(row.get("parent"), -1) > position for position, row in enumerate(rows))


def _active_branch(rows: list[Json]) -> list[Json]:
    """Return the latest branch, if the messages form one tree by their parents' ids."""
    by_id = {row["id"]: row for row in rows if "id" in row}
    children = Counter(row["parent"] for row in rows if row.get("parent") in by_id)
    if len(by_id) < len(rows) or children.total() != len(rows) - 1 or max(children.values(), default=0) < 2:
        return rows
    parents = {key: row.get("parent") for key, row in by_id.items()}
    times = {key: parse_time(row.get("time")) for key, row in by_id.items()}
    return [by_id[key] for key in common.active_path(parents, None, times)]
