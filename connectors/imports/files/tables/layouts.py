"""A table as conversations: a row for each message, for each exchange, or for a whole dialogue."""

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
    sheet: Sheet
    header: Row
    sample: list[list[str]]
    columns: columns.Columns
    options: Options

    @property
    def layout(self) -> str | None:
        return columns.layout_of(self.columns)

    def conversations(self, report: Report) -> Iterator[ParsedItem]:
        if self.layout is None:
            raise Invalid(
                "The file is not JSON, and as a table its columns were not recognised: "
                f"{', '.join(self.header.cells)[:200]}. "
                "Name them, as in --column speaker=Who --column text=Said, or with question and answer, or dialogue.",
                loc=("columns",),
            )
        clock = TimeColumnParser(self.options.date_order)
        with closing(Spool()) as spool:
            yield from self._sort_into(spool, clock)
            clock.settle()
            for key, rows in spool.groups():
                yield ParsedItem(f"Row {rows[0]['row']}", FORMAT, _conversation(key, rows, self.layout, clock, report))

    def _sort_into(self, spool: Spool, clock: TimeColumnParser) -> Iterator[ParsedItem]:
        """Yields the rows that cannot be read."""
        key = None
        width = len(self.header.cells)
        names = {i: "_".join(columns.words_of(name)) or f"column_{i + 1}" for i, name in enumerate(self.header.cells)}
        for row in islice((each for each in self.sheet() if each.number > self.header.number), self.options.sample):
            cells = [*row.cells, *[""] * (width - len(row.cells))]
            values: dict[str, Any] = {meaning: cells[index] for meaning, index in self.columns.items()}
            if len(row.cells) == 1 < width and self.layout == "exchange":
                row = replace(row, problem="It has only one cell.")
            problem = row.problem or _fault(cells[width:], values, self.layout)
            if problem:
                yield ParsedItem(f"Row {row.number}", FORMAT, Unreadable(problem))
            elif row.cells != self.header.cells:  # Joined files repeat their header.
                values["time"] = f"{values.get('date', '').removesuffix('T00:00:00')} {values.get('time', '')}".strip()
                clock.see(values["time"], row.number)
                spare = without_empty(**{name: cells[i] for i, name in names.items() if i not in self.columns.values()})
                # A blank id continues the one above, as merged cells do.
                key = values.get("conversation") or (key if self.layout == "message" else None)
                alone = row.number if self.layout == "dialogue" or (key is None and self.layout == "exchange") else None
                # Two people never share a session, unless they are named as its speakers.
                owner = values.get("participant") if key is None or self.layout != "message" else None
                spool.add([key, alone, owner], {**values, "row": row.number, "spare": spare})


def _fault(surplus: list[str], values: dict[str, str], layout: str | None) -> str | None:
    if any(surplus):
        return "It has more cells than the header. A cell that holds the delimiter needs quotation marks."
    if layout == "message" and values["text"] and not (values.get("speaker") or values.get("role")):
        return "It names no speaker."
    return None


def _said(row: dict[str, Any], layout: str) -> list[tuple[str, str, str]]:
    """A row's messages, as (role, name, text)."""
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
    key: list[Any], rows: list[dict[str, Any]], layout: str, clock: TimeColumnParser, report: Report
) -> Conversation | Unreadable:
    for row in rows:
        row["at"] = clock.read(row["time"])
        row["order"] = as_number(row["time"])
        if row["time"] and row["at"] is None and row["order"] is None:
            report.note("Some times could not be read, or have no date. Their messages keep the file's order.")
    if by := next((name for name in ("at", "order") if all(row[name] is not None for row in rows)), None):
        rows.sort(key=lambda row: row[by])
    turns = []
    for row in rows:
        for role, name, text in filter(lambda said: said[2], _said(row, layout)):
            extra = row["spare"] if layout == "message" or (layout == "exchange" and role == "user") else None
            body = {"role": role, **without_empty(name=name), "content": text, **without_empty(columns=extra)}
            turns.append(Turn(body, name if role == "user" and name else None, occurred_at=row["at"]))
    names = list(dict.fromkeys(turn.person for turn in turns if turn.body["role"] == "user"))
    by_users = [row for row in rows if layout != "message" or _said(row, layout)[0][0] == "user"]
    owners = list(dict.fromkeys(row["participant"] for row in by_users if row.get("participant")))
    people, speakers = (owners, []) if len(owners) == 1 and len(names) < 2 else ([], [name or "user" for name in names])
    if len(owners) > 1 and len(names) < 2:
        return Unreadable("Its rows name several participants, but not which of them speaks.")
    if not any(names):
        speakers = []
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
    """With each of the first rows taken for the header, since a title may stand above it. Full rows come first."""
    rows = [row for row in list(islice(sheet(), _HEADER_WITHIN + _SAMPLE)) if not row.problem]
    filled_cells = [sum(map(bool, row.cells)) for row in rows]
    usual = Counter(filled_cells).most_common(1)[0][0] if rows else 0
    for position in sorted(range(min(len(rows), _HEADER_WITHIN)), key=lambda each: filled_cells[each] < usual):
        sample = [row.cells for row in rows[position + 1 :]]
        yield Table(sheet, rows[position], sample, {}, options)


def best_table(sheets: Iterator[Sheet], options: Options) -> Table:
    """The first whose columns are recognised, or else the likeliest, with no layout."""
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
            if table.layout and (
                position == 0 or all(len(cell) < 40 and "\n" not in cell for cell in table.header.cells)
            ):
                return table
    if likeliest is None:
        raise refusal or Invalid("The file is empty.")
    return likeliest
