"""Surveys a file for lists of messages, chooses one, and reads it into conversations."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, pairwise
from typing import Any

from connectors.imports.conversation import Conversation, Format, ParsedItem, Unreadable
from connectors.imports.files.general import fields
from connectors.imports.files.general.grouping import Grouper, with_prompt_and_reply
from connectors.imports.files.general.lists import TOP, Found, find_lists
from connectors.imports.files.options import Options
from connectors.imports.files.records import Record
from connectors.imports.report import Report
from connectors.imports.spool import Spool
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import count_label
from sessions.messages.parser import message_of

FORMAT = Format("general", "Messages found by the general reader")
AUTO = "auto"  # As `Options.message_list`: the best list, even in a file of a named format.
LOOKED_FOR = (
    "It was searched for lists, lines and rows that have a speaker (such as role, sender or from) and a text "
    "(such as content, text or message), or a question and an answer."
)
_CHOOSE = "Choose another list in the preview, or with --list."
_WORDS = re.compile(r"[^\W\d] [^\W\d]|[^\x00-\x7f]{2}")
_SURVEYED = 500  # Records of each table. The survey goes on until it has found a list.
_MAX_LISTS = 200
_MAX_DEPTH = 500  # A tree of messages takes two levels for each, and Python's stack ends at 1,000.
_MAX_TEXTS = 10_000
_OFFERED = 12

Records = Callable[[], Iterator[Record]]  # Each call starts again.


@dataclass
class Candidate:
    """What the survey counted at one path."""

    path: str
    roles: Counter[str] = field(default_factory=Counter)  # "" counts the speakers that only have a name.
    doubtful: int = 0
    summaries: int = 0  # Exchanges of no conversation. One often sums up a list beside it.
    texts: set[int] = field(default_factory=set)  # Hashes, since a log repeats its messages in every request.
    others: int = 0
    system_replies: int = 0  # Some data sets call the assistant "system".

    @property
    def messages(self) -> int:
        return self.roles.total()

    @property
    def has_two_sides(self) -> bool:
        return sum(bool(self.roles[role]) for role in ("user", "assistant", "")) > 1 or self.system_replies > 0

    @property
    def is_credible(self) -> bool:
        """Whether it may be read without being asked for."""
        is_dialogue = self.has_two_sides or self.roles[""] > 1 or (self.roles["user"] > 1 and not self.others)
        return is_dialogue and (self.doubtful * 2 <= self.messages or bool(self.roles["user"] and self.roles[""]))

    @property
    def label(self) -> str:
        where = "the file's own records" if self.path == TOP else self.path
        return f"{where} ({count_label(self.messages, 'message')})"

    def count(self, found: Found) -> None:
        self.others += len(found.others)
        roles = [entry.bodies[0].get("role") for entry in found.entries]
        self.system_replies += list(pairwise(roles)).count(("user", "system"))
        for entry in with_prompt_and_reply(found):
            for body in entry.bodies:
                message = message_of(body)
                self.roles["" if body.get("role") == "" else message.role] += 1
                if len(self.texts) < _MAX_TEXTS:
                    self.texts.add(hash(message.text or repr(message.parts)))
            self.doubtful += len(entry.bodies) if entry.is_doubtful else 0
            self.summaries += entry.is_exchange and not fields.id_under(entry.fields, fields.CONVERSATION)


class GeneralReader:
    """Reads the best list of a file, or the one that the user chose.

    `tables` has the records of each table by its name. A file that has no tables has one, named "".
    """

    def __init__(self, tables: dict[str, Records], options: Options, report: Report) -> None:
        self._tables = {name: partial(_within_depth, records) for name, records in tables.items()}
        self._options = options
        self._report = report
        self._table_of: dict[str, str] = {}
        self.lists = self._survey()
        credible = [each.path for each in self.lists if each.is_credible]
        self.path = options.message_list if options.message_list not in (None, AUTO) else next(iter(credible), None)

    def _survey(self) -> list[Candidate]:
        """Count the messages at each path in the first records, and return the paths, the best first."""
        candidates: dict[str, Candidate] = {}
        for table, records in self._tables.items():
            for number, record in enumerate(islice(records(), self._options.sample), 1):
                for found in find_lists(None if record.problem else record.value, table):
                    if found.path in candidates or len(candidates) < _MAX_LISTS:
                        candidates.setdefault(found.path, Candidate(found.path)).count(found)
                        self._table_of[found.path] = table
                if number % _SURVEYED == 0 and any(each.is_credible for each in candidates.values()):
                    break
        return sorted(candidates.values(), key=_rank, reverse=True)

    @property
    def offered(self) -> list[Candidate]:
        """The lists that a user may choose from."""
        return [each for number, each in enumerate(self.lists) if number < _OFFERED or each.path == self.path]

    def refusal(self, seems: str, hint: str = "") -> Invalid:
        """Return the error for a file in which no list could be chosen. `seems` says what the file seems to be."""
        paths = ", ".join(each.label for each in self.offered)
        if self.lists and self.path:
            return Invalid(f"No messages were found at {self.path}. The file has: {paths}.", loc=("message_list",))
        if self.lists:
            advice = f"To read it all the same, choose it with --list {self.lists[0].path}"
            message = f"{seems} No list in it is clearly a conversation. The nearest is {self.lists[0].label}. {advice}"
            return Invalid(message, loc=("message_list",))
        return Invalid(f"{seems} No messages were found in it. {LOOKED_FOR} {hint}".strip())

    @property
    def can_read(self) -> bool:
        return self.path in self._table_of

    @property
    def table(self) -> str:
        """The table that holds the chosen list."""
        return self._table_of[self.path or ""]

    def read(self, complete: Callable[[Conversation], Conversation] = replace) -> Iterator[ParsedItem]:
        """Yield the unreadable records, and then the conversations. `complete` adds what other tables say of one."""
        self._say_where()
        with closing(Spool()) as spool:
            grouper = Grouper(spool, self._options, self._report)
            yield from self._sort_into(grouper)
            for place, conversation in grouper.conversations():
                yield ParsedItem(place, FORMAT, complete(conversation))

    def _say_where(self) -> None:
        where = "the file's own records" if self.path == TOP else f"the list {self.path}"
        self._report.note(f"The messages were read from {where}.")
        if others := [each.label for each in self.offered if each.path != self.path and each.is_credible]:
            self._report.note(f"These were not read, and can be chosen with --list: {', '.join(others)}.")
        read = next(each.texts for each in self.lists if each.path == self.path)
        unread = (each.texts for each in self.lists if each.is_credible and each.has_two_sides)
        if self._options.message_list in (None, AUTO) and any(len(texts - read) * 2 > len(texts) for texts in unread):
            self._report.warn(f"Another list holds conversations that were not read. {_CHOOSE}")

    def _sort_into(self, grouper: Grouper) -> Iterator[ParsedItem]:
        counts: Counter[str] = Counter()
        has_rows = self.path == (self.table or TOP)
        for record in islice(self._tables[self.table](), self._options.sample):
            if record.problem:
                yield ParsedItem(record.place, FORMAT, Unreadable(record.problem))
                continue
            lists = [found for found in find_lists(record.value, self.table) if found.path == self.path]
            for found in lists:
                grouper.add(record.place, found)
                counts["read"] += len(found.entries)
                counts.update(map(_why_left_out, found.others))
            if not lists and has_rows:
                counts[_why_left_out(record.value)] += 1
                if isinstance(record.value, dict) and not self.table:
                    grouper.add_header(record.value)
            elif not lists:
                yield ParsedItem(record.place, FORMAT, Unreadable(f"It has no messages at {self.path}."))
        if counts["no text"] * 5 > counts["read"]:
            self._report.warn(f"Many entries name a speaker, but no text was found in them. {_CHOOSE}")
        if left_out := counts["no text"] + counts["no speaker"]:
            self._report.note(f"Left out: {count_label(left_out, 'entry', 'entries')} with no speaker or no text.")


def _within_depth(records: Records) -> Iterator[Record]:
    """Yield the records, with a problem in place of one that is nested too deeply to be searched."""
    for record in records():
        if _depth(record.value) > _MAX_DEPTH:
            yield Record(record.place, problem="Its JSON is nested too deeply.")
        else:
            yield record


def _depth(value: Any) -> int:
    depth = 0
    level = [value]
    while containers := [item for item in level if isinstance(item, dict | list)]:
        depth += 1
        level = [child for item in containers for child in (item.values() if isinstance(item, dict) else item)]
    return depth


def _why_left_out(item: Any) -> str:
    """Return "no text" for what seems to be a message with words under an unknown key, and else "no speaker"."""
    if not isinstance(item, dict) or not fields.stated_role(item):
        return "no speaker"
    return "no text" if _WORDS.search(exact_json.dumps(item)) else "no speaker"


def _rank(candidate: Candidate) -> tuple[bool, bool, int]:
    """Rank dialogues first, and then by the number of different messages."""
    return (
        candidate.is_credible,
        candidate.has_two_sides,
        max(len(candidate.texts) - candidate.summaries, len(candidate.texts) // 2),
    )
