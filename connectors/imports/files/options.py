"""The options that a user can set for importing a file."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    """How to read a file. An ordinary file needs none of these."""

    participant: str | None = None
    encoding: str | None = None
    date_order: str | None = None  # dmy or mdy
    columns: dict[str, str] = field(default_factory=dict)  # Of a table: headings, by what they hold. "" is none.
    table: str | None = None  # A workbook's sheet, or a table of an SQLite file.
    message_list: str | None = None  # For the general reader: the path of the list to read, or "auto".
    assistants: list[str] = field(default_factory=list)  # For the general reader: the speakers who are no people.
    sample: int | None = None  # For a preview: read no more rows than this.
