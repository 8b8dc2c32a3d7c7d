"""Previews what importing an upload would give, from its first part. Nothing is written."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from connectors.imports import pipeline
from connectors.imports.archive import loader
from connectors.imports.archive.loader import is_archive, read_manifest
from connectors.imports.conversation import Conversation, ParsedItem
from connectors.imports.files import plausibility, zips
from connectors.imports.files.general.reader import GeneralReader
from connectors.imports.files.importer import nothing_found_error, open_langgraph_file
from connectors.imports.files.options import Options
from connectors.imports.files.reading import Reader
from connectors.imports.files.tables.layouts import Table
from connectors.imports.langgraph import importer
from connectors.imports.models import Import
from connectors.imports.report import Report
from connectors.imports.services import chunks
from memoryui.lib.errors import Invalid, Refused
from memoryui.lib.text import one_line
from sessions.messages.parser import message_of
from sessions.messages.parts import ToolCall

_RECORDS = 5000
_CONVERSATIONS = 3
_TURNS = 4
_CHECKED = 50  # Conversations that are read for the warnings.


@dataclass
class Preview:
    """What the preview page shows: sample conversations, an archive's manifest, a count of threads, or an error."""

    report: Report = field(default_factory=Report)
    conversations: list[dict[str, Any]] = field(default_factory=list)
    table: Table | None = None
    general: GeneralReader | None = None
    archive: dict[str, Any] | None = None
    threads: int | None = None
    refusal: Refused | None = None


def _shown(conversation: Conversation) -> dict[str, Any]:
    """Return a conversation's first turns, a line each, for the template."""
    turns = []
    for turn in conversation.turns[:_TURNS]:
        message = message_of(turn.body)
        other = ", ".join(f"calls {part.name}" if isinstance(part, ToolCall) else part.kind for part in message.parts)
        who = message.speaker if message.role == "user" and message.speaker else message.role.capitalize()
        turns.append((who, one_line(message.text, 200) or f"({other})"))
    return {"conversation": conversation, "turns": turns, "count": len(conversation.turns)}


def _first_items(found: Iterator[ParsedItem]) -> Iterator[ParsedItem]:
    """Yield items until enough conversations have gone by."""
    conversations = 0
    for each in found:
        yield each
        conversations += pipeline.is_importable(each)
        if conversations == _CHECKED:
            return


def preview(upload: Import, options: Options) -> Preview:
    """Parse the start of an upload. An error in the file is returned in `refusal`, not raised."""
    result = Preview()
    reader = Reader(replace(options, sample=_RECORDS), result.report, partial(pipeline.was_imported, upload.space))
    with chunks.open_upload(upload) as file:
        try:
            if is_archive(file):
                result.archive = read_manifest(zips.open_zip(file, zips.UnpackBudget()))
                result.report.add_format(loader.LABEL)
                return result
            with open_langgraph_file(file) as source:
                if source is not None:
                    result.threads = len(source.threads())
                    result.report.add_format(importer.LABEL)
                    return result
            found = plausibility.watch(_first_items(reader.read(file)), result.report)
            for _, conversation in pipeline.importable(found, result.report):
                if len(result.conversations) < _CONVERSATIONS:
                    result.conversations.append(_shown(conversation))
            if not result.conversations:
                raise nothing_found_error(result.report)
        except Refused as error:
            result.refusal = error
        except zips.DAMAGED:
            result.refusal = Invalid("The file is damaged or was cut short.")
    result.table = reader.table
    result.general = reader.general
    return result
