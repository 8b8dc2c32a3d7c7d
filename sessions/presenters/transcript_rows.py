"""Turns events into the rows of a transcript.

Payloads become plain values here, because in a template `body.items` could be a key of the body.
"""

from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.text import is_blank, one_line
from sessions.messages import parser
from sessions.messages.blocks import parsed
from sessions.messages.contents import as_text
from sessions.messages.parts import Attachment, Marker, Part, Reasoning, Text, ToolCall, ToolResult, Unknown
from sessions.messages.truncation import MAX_CHARACTERS, without_base64
from sessions.models import Event, Session, participant_label
from sessions.queries import transcript

_IDLE_SECONDS = 300
_MARKDOWN_UP_TO = 100_000
_ICONS = {"user": "user", "assistant": "bot", "tool": "wrench", "system": "terminal", "reasoning": "brain"}


@dataclass(frozen=True)
class Value:
    """A payload: an object's keys and values, or text."""

    pairs: list[tuple[str, str]]
    text: str


@dataclass
class Block:
    """One part of a message, ready for its template."""

    kind: str  # text, plain, marked, reasoning, call, result, attachment or unknown
    text: str = ""
    name: str = ""
    value: Value | None = None
    failed: bool = False
    result: "Block | None" = None
    result_rows: list["Row"] = field(default_factory=list)
    answered_in: int | None = None
    around: tuple[str, str] = ("", "")

    @property
    def result_sequences(self) -> list[int]:
        return [row.event.sequence for row in self.result_rows]

    @property
    def status(self) -> str:
        """A tool call's status: "done", "failed" or "missing"."""
        results = [self.result] if self.result else [row.blocks[0] for row in self.result_rows if row.blocks]
        if results:
            return "failed" if results[-1].failed else "done"
        return "missing" if self.answered_in is None else "done"


@dataclass
class Row:
    """One event of the transcript, with the results of its tool calls folded under it."""

    event: Event
    blocks: list[Block]
    idle_seconds: float = 0
    clipped: bool = False
    writing: bool = False
    named: bool = False  # The body gives a person's name, which then stands in place of the role.
    by_guest: bool = False
    orphans: list["Row"] = field(default_factory=list)  # Results whose call has been deleted or cut off.

    @property
    def icon(self) -> str:
        return _ICONS.get(self.event.role, "message-square")

    @property
    def style(self) -> str:
        if self.by_guest:
            return "guest"
        return self.event.role if self.event.role in _ICONS else "other"

    @property
    def speaker(self) -> str:
        return participant_label(self.event.speaker)


def pretty(value: Any) -> str:
    """Return a value as indented JSON, without base64 data."""
    return without_base64(exact_json.dumps(value, indent=2))


def value_of(payload: Any) -> Value:
    """Return a payload for display: as pairs if it is a JSON object, and otherwise as text."""
    payload = parsed(payload if isinstance(payload, dict) else as_text(payload))
    if isinstance(payload, dict) and payload:
        return Value([(key, without_base64(v) if isinstance(v, str) else pretty(v)) for key, v in payload.items()], "")
    return Value([], without_base64(payload) if isinstance(payload, str) else pretty(payload))


def _block(part: Part) -> Block:
    match part:
        case Text(text=text):
            return Block("text" if len(text) <= _MARKDOWN_UP_TO else "plain", without_base64(text))
        case Reasoning(text=text):
            return Block("reasoning", without_base64(text))
        case Attachment():
            return Block("attachment", without_base64(part.text), part.name or part.label)
        case Marker():
            return Block("attachment", name=part.label)
        case ToolResult():
            return Block("result", name=part.name, value=value_of(part.content), failed=part.failed)
        case ToolCall():
            value = value_of(part.arguments)
            summary = ", ".join(f"{key}: {text[:100]}" for key, text in value.pairs) or value.text
            result = _block(part.result) if part.result else None
            return Block("call", one_line(summary, 120), part.name, value, result=result)
    return Block("unknown", pretty(part.value))


class _RowBuilder:
    def __init__(self, events: dict[int, Event], links: transcript.Links, *, as_json: bool, whole: bool) -> None:
        self.events = events
        self.links = links
        self.as_json = as_json
        self.whole = whole

    def row(self, sequence: int) -> Row:
        event: Any = self.events[sequence]
        body = exact_json.loads(event.shown_json)
        row = Row(event, [], clipped=event.is_clipped and not self.whole, writing=parser.is_in_progress(body))
        row.named = event.role == "user" and event.speaker not in ("", event.emitter_id)
        row.by_guest = event.emitter_type == "user" and event.emitter_id in event.session.guests
        idle = (event.occurred_at - self.links.previous_time.get(sequence, event.occurred_at)).total_seconds()
        row.idle_seconds = idle if idle >= _IDLE_SECONDS else 0
        row.orphans = [self.row(result) for result, call in self.links.call_of.items() if call == sequence]
        if event.deleted:
            return row
        parts: list[Part] = [Unknown(body)] if self.as_json else parser.read(event, body).parts
        for part in parts:
            if isinstance(part, Text) and is_blank(part.text):
                continue
            block = _block(part)
            if isinstance(part, ToolCall):
                block.result_rows = [each for each in row.orphans if each.event.result_ids == [part.id]]
                block.answered_in = self.links.answered_in.get((sequence, part.id))
                row.orphans = [each for each in row.orphans if each.event.result_ids != [part.id]]
            row.blocks.append(block)
        return row


def highlight(row: Row, start: int, end: int) -> None:
    """Show the row's text plain, with a stretch of it marked. A long text is shown around that stretch."""
    text = row.event.text
    margin = MAX_CHARACTERS // 2
    before = text[max(0, start - margin) : start]
    after = text[end : end + margin]
    marked = Block("marked", text[start:end][:MAX_CHARACTERS], around=(before, after))
    row.blocks = [marked, *(block for block in row.blocks if block.kind not in ("text", "plain"))]


def build(
    session: Session,
    sequences: list[int],
    event_type: str | None = None,
    *,
    as_json: bool = False,
    alone: bool = False,
    whole: bool = False,
) -> list[Row]:
    """Load the rows that show `sequences`. A folded result brings its call's row, unless it is wanted `alone`."""
    links = transcript.links(session, sequences, event_type)
    if as_json:
        links.call_of.clear()
    top_level = set(sequences) if alone else {links.call_of.get(sequence, sequence) for sequence in sequences}
    links.call_of = {result: call for result, call in links.call_of.items() if call in top_level}
    events = transcript.events_to_show(session, top_level | links.call_of.keys(), whole=whole)
    builder = _RowBuilder(events, links, as_json=as_json, whole=whole)
    return [builder.row(sequence) for sequence in sorted(top_level) if sequence in events]


def of_events(events: list[Event], *, folded: bool = True) -> list[Row]:
    """Return rows for events that are loaded already, such as earlier versions. Unless `folded`, each has its own."""
    links = transcript.links_among(map(attrgetter(*transcript.LINK_COLUMNS), events))
    by_sequence: dict[int, Any] = {event.sequence: event for event in events}
    for event in by_sequence.values():
        event.shown_json = event.clipped_json or event.body_json
        event.is_clipped = event.clipped_json is not None
    if not folded:
        for result, call in links.call_of.items():
            links.answered_in[call, by_sequence[result].result_ids[0]] = result
        links.call_of.clear()
    builder = _RowBuilder(by_sequence, links, as_json=False, whole=False)
    return [builder.row(sequence) for sequence in by_sequence if sequence not in links.call_of]
