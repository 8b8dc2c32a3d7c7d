"""Turns a table into conversations. A row may hold one message, one exchange or a whole dialogue."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from connectors.imports.conversation import Conversation, Format, ParsedItem, Turn, Unreadable
from connectors.imports.files.options import Options
from connectors.imports.files.tables import columns, dialogue
from connectors.imports.files.tables.cells import Row, Sheet
from connectors.imports.files.tables.times import TimeColumnParser, as_number
from connectors.imports.report import Report
from connectors.imports.spool import Spool
from memoryui.lib.coerce import without_empty
from memoryui.lib.errors import Invalid

FORMAT = Format("table", "Table")
_HEADER_WITHIN = 20
_SAMPLE = 50


@dataclass
class Table:
    """A sheet with its header row, its first rows, and the meanings of its columns."""

    sheet: Sheet
    header: Row
    sample: list[list[str]]
    columns: columns.Columns
    options: Options

    @property
    def layout(self) -> str | None:
        return columns.layout_of(self.columns)

    def conversations(self, report: Report) -> Iterator[ParsedItem]:
        """Yield the unreadable rows, and then the conversations. Raises Invalid if the columns were not recognised."""
        if self.layout is None:
            raise Invalid(
                "The file is not JSON, and as a table its columns were not recognised: "
                f"{', '.join(self.header.cells)[:200]}. "
                "Name them, as in --column speaker=Who --column text=Said, or with question and answer, or dialogue.",
                loc=("columns",),
            )
        time_parser = TimeColumnParser(self.options.date_order)
        with closing(Spool()) as spool:
            yield from self._sort_into(spool, time_parser)
            time_parser.decide_order()
            for key, rows in spool.groups():
                yield ParsedItem(
                    f"Row {rows[0]['row']}", FORMAT, _conversation(key, rows, self.layout, time_parser, report)
                )

    def _sort_into(self, spool: Spool, time_parser: TimeColumnParser) -> Iterator[ParsedItem]:
        """Add the rows to `spool`, keyed by conversation, and yield those that cannot be read."""
        key = None
        width = len(self.header.cells)
        names = {i: "_".join(columns.words_of(name)) or f"column_{i + 1}" for i, name in enumerate(self.header.cells)}
        for row in islice((each for each in self.sheet() if each.number > self.header.number), self.options.sample):
            cells = [*row.cells, *[""] * (width - len(row.cells))]
            values: dict[str, Any] = {meaning: cells[index] for meaning, index in self.columns.items()}
            if len(row.cells) == 1 and width > 1 and self.layout == "exchange":
                row = replace(row, problem="It has only one cell.")
            problem = row.problem or _row_problem(cells[width:], values, self.layout)
            if problem:
                yield ParsedItem(f"Row {row.number}", FORMAT, Unreadable(problem))
            elif row.cells != self.header.cells:  # Joined files repeat their header.
                values["time"] = f"{values.get('date', '').removesuffix('T00:00:00')} {values.get('time', '')}".strip()
                time_parser.observe(values["time"], row.number)
                other_cells = without_empty(
                    **{name: cells[i] for i, name in names.items() if i not in self.columns.values()}
                )
                # A blank id continues the one above, as merged cells do.
                key = values.get("conversation") or (key if self.layout == "message" else None)
                alone = row.number if self.layout == "dialogue" or (key is None and self.layout == "exchange") else None
                # Two people never share a session, unless they are named as its speakers.
                owner = values.get("participant") if key is None or self.layout != "message" else None
                spool.add([key, alone, owner], {**values, "row": row.number, "spare": other_cells})


def _row_problem(surplus: list[str], values: dict[str, str], layout: str | None) -> str | None:
    """Return why a row cannot be read, or None. `surplus` has its cells beyond the header's width."""
    if any(surplus):
        return "It has more cells than the header. A cell that holds the delimiter needs quotation marks."
    if layout == "message" and values["text"] and not (values.get("speaker") or values.get("role")):
        return "It names no speaker."
    return None


def _row_messages(row: dict[str, Any], layout: str) -> list[tuple[str, str, str]]:
    """Return a row's messages, as (role, name, text)."""
    if layout == "exchange":
        return [("user", "", row["question"]), ("assistant", "", row["answer"])]
    if layout == "dialogue":
        return [
            (dialogue.role_named(who) or "user", "" if dialogue.role_named(who) else who, text)
            for who, text in dialogue.split(row["dialogue"])
        ]
    labels = [label for label in (row.get("role"), row.get("speaker")) if label]
    role = next(filter(None, map(dialogue.role_named, labels)), "user")
    return [(role, next((label for label in reversed(labels) if not dialogue.role_named(label)), ""), row["text"])]


def _conversation(
    key: list[Any], rows: list[dict[str, Any]], layout: str, time_parser: TimeColumnParser, report: Report
) -> Conversation | Unreadable:
    """Build a conversation from its rows, ordered by their times if all have one."""
    for row in rows:
        row["at"] = time_parser.parse(row["time"])
        row["order"] = as_number(row["time"])
        if row["time"] and row["at"] is None and row["order"] is None:
            report.note("Some times could not be read, or have no date. Their messages keep the file's order.")
    if all(row["at"] is not None for row in rows):
        rows.sort(key=lambda row: row["at"])
    elif all(row["order"] is not None for row in rows):
        rows.sort(key=lambda row: row["order"])
    turns = []
    for row in rows:
        for role, name, text in filter(lambda message: message[2], _row_messages(row, layout)):
            extra = row["spare"] if layout == "message" or (layout == "exchange" and role == "user") else None
            body = {"role": role, **without_empty(name=name), "content": text, **without_empty(columns=extra)}
            turns.append(Turn(body, name if role == "user" and name else None, occurred_at=row["at"]))
    names = list(dict.fromkeys(turn.person for turn in turns if turn.body["role"] == "user"))
    by_users = [row for row in rows if layout != "message" or _row_messages(row, layout)[0][0] == "user"]
    owners = list(dict.fromkeys(row["participant"] for row in by_users if row.get("participant")))
    has_one_owner = len(owners) == 1 and len(names) < 2
    people = owners if has_one_owner else []
    speakers = [name or "user" for name in names] if any(names) and not has_one_owner else []
    if len(owners) > 1 and len(names) < 2:
        return Unreadable("Its rows name several participants, but not which of them speaks.")
    turns = [replace(turn, person=(turn.person or "user") if speakers else None) for turn in turns]
    return Conversation(
        turns,
        outside_id=key[0] or "table",
        id_is_local=True,
        people=people,
        speakers=speakers,
        title=next((row["title"] for row in rows if row.get("title")), None),
        started_at=next((row["at"] for row in rows if row["at"]), None),
        metadata=without_empty(conversation=key[0]) | (rows[0]["spare"] if layout == "dialogue" else {}),
    )


def _candidates(sheet: Sheet, options: Options) -> Iterator[Table]:
    """Yield a table for each of the first rows as header, since a title may stand above it. Full rows come first."""
    rows = [row for row in list(islice(sheet(), _HEADER_WITHIN + _SAMPLE)) if not row.problem]
    filled_cells = [sum(map(bool, row.cells)) for row in rows]
    usual = Counter(filled_cells).most_common(1)[0][0] if rows else 0
    for position in sorted(range(min(len(rows), _HEADER_WITHIN)), key=lambda each: filled_cells[each] < usual):
        sample = [row.cells for row in rows[position + 1 :]]
        yield Table(sheet, rows[position], sample, {}, options)


def best_table(sheets: Iterator[Sheet], options: Options) -> Table:
    """Return the first table whose columns are recognised, or else the likeliest one, which has no layout."""
    likeliest: Table | None = None
    refusal: Invalid | None = None
    for sheet in sheets:
        for position, table in enumerate(_candidates(sheet, options)):
            try:
                table.columns = columns.guess(table.header.cells, table.sample, options.columns)
            except Invalid as error:
                refusal = refusal or error
                continue
            likeliest = likeliest or table
            # Further down, a message could pass for a header. A real one is short.
            is_short = all(len(cell) < 40 and "\n" not in cell for cell in table.header.cells)
            if table.layout and (position == 0 or is_short):
                return table
    if likeliest is None:
        raise refusal or Invalid("The file is empty.")
    return likeliest
