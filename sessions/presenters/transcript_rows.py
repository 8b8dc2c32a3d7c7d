"""Turns events into the rows of a transcript.

Payloads become plain values here, because in a template `body.items` could be a key of the body.
"""

from collections import Counter
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from memoryui.lib import exact_json
from memoryui.lib.text import clean, is_blank, one_line
from sessions.messages import images, parser
from sessions.messages.blocks import parsed
from sessions.messages.contents import as_text
from sessions.messages.parts import Attachment, Marker, Part, Reasoning, Text, ToolCall, ToolResult, Unknown
from sessions.messages.truncation import MAX_CHARACTERS, lacks_more_than_files, without_base64
from sessions.models import Event, Session, participant_label
from sessions.presenters import reading
from sessions.queries import transcript
from sessions.queries.transcript import Place

_IDLE_SECONDS = 300
_MARKDOWN_UP_TO = 100_000
_MAX_ADDRESS = 500
_ICONS = {"user": "user", "assistant": "bot", "tool": "wrench", "system": "terminal", "reasoning": "brain"}


@dataclass(frozen=True)
class Value:
    """A payload: an object's keys and values, or text."""

    pairs: list[tuple[str, str]]
    text: str


@dataclass(frozen=True)
class Image:
    """Where the preview of an inline image is served."""

    sequence: int
    version: int
    id: str


@dataclass
class Block:
    """One part of a message, ready for its template."""

    kind: str  # text, plain, marked, reasoning, encrypted, markers, call, result, images, attachment or unknown
    text: str = ""
    name: str = ""
    value: Value | None = None
    failed: bool = False
    by: str = ""  # Who said a text, if not the message's own speaker.
    around: tuple[str, str] = ("", "")
    # Of an attachment
    image: Image | None = None
    address: str = ""  # An outside URL. It is shown as text, and never loaded.
    # Of a call
    is_hosted: bool = False
    result: "Block | None" = None
    result_rows: list["Row"] = field(default_factory=list)
    answered_in: int | None = None
    # Of a result. Neighbouring images are the `files` of one block too.
    files: list["Block"] = field(default_factory=list)
    called_in: int | None = None

    @property
    def result_sequences(self) -> list[int]:
        return [row.event.sequence for row in self.result_rows]

    @property
    def status(self) -> str:
        """A tool call's status: "done", "failed", "hosted" (the provider gave no result to show) or "missing"."""
        results = [self.result] if self.result else [row.blocks[0] for row in self.result_rows if row.blocks]
        if results:
            return "failed" if results[-1].failed else "done"
        if self.answered_in is not None:
            return "done"
        return "hosted" if self.is_hosted else "missing"


@dataclass(frozen=True)
class HiddenTools:
    """The tool calls that a row leaves out, because the reader hides tool traffic."""

    count: int
    failed: int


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
    model_and_tokens: str = ""
    orphans: list["Row"] = field(default_factory=list)  # Results whose call has been deleted or cut off.
    hidden_tools: HiddenTools | None = None
    is_hidden: bool = False  # It held nothing but tool traffic.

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

    @property
    def is_prose(self) -> bool:
        """Whether all that it shows is one text of its speaker's, which is not folded."""
        if len(self.blocks) != 1 or self.clipped or self.hidden_tools or self.model_and_tokens:
            return False
        return self.blocks[0].kind == "text" and not self.blocks[0].by and self.event.role != "system"

    @property
    def is_one_result(self) -> bool:
        """Whether the event is a tool's and holds one result, which then needs no heading of its own."""
        return self.event.role == "tool" and sum(block.kind == "result" for block in self.blocks) == 1


def pretty(value: Any) -> str:
    """Return a value as indented JSON, without base64 data."""
    return without_base64(exact_json.dumps(value, indent=2))


def value_of(payload: Any) -> Value:
    """Return a payload for display: as pairs if it is a JSON object, and otherwise as text."""
    payload = parsed(payload if isinstance(payload, dict) else as_text(payload))
    if isinstance(payload, dict) and payload:
        return Value([(key, without_base64(v) if isinstance(v, str) else pretty(v)) for key, v in payload.items()], "")
    return Value([], without_base64(payload) if isinstance(payload, str) else pretty(payload))


def _block(part: Part, event: Event | None = None) -> Block:
    """Return a part for display. Its images get previews if `event` is given, to serve them from."""
    match part:
        case Text(text=text):
            return Block("text" if len(text) <= _MARKDOWN_UP_TO else "plain", without_base64(text), by=part.role)
        case Reasoning(text=text):
            return Block("encrypted") if is_blank(text) else Block("reasoning", without_base64(text))
        case Attachment():
            return _attachment_block(part, event)
        case Marker():
            return Block("markers", part.label)
        case ToolResult():
            text, files = reading.result_contents(part)
            shown_files = [_attachment_block(each, event) for each in files]
            return Block("result", name=part.name, value=value_of(text), failed=part.failed, files=shown_files)
        case ToolCall():
            value = value_of(part.arguments)
            summary = ", ".join(f"{key}: {text[:100]}" for key, text in value.pairs) or value.text
            result = _block(part.result, event) if part.result else None
            return Block("call", one_line(summary, 120), part.name, value, is_hosted=part.is_hosted, result=result)
    return Block("unknown", pretty(part.value))


def blocks_of(event: Event, *, as_json: bool = False) -> list[Block]:
    """Return the blocks of an event's whole body, without the results that other events hold."""
    parts = [Unknown(event.body)] if as_json else reading.passages(parser.read(event, event.body))
    return [_block(part, event) for part in parts]


def _attachment_block(part: Attachment, event: Event | None) -> Block:
    block = Block("attachment", without_base64(part.text), part.name or part.label)
    block.address = one_line(part.url, _MAX_ADDRESS)
    if event is not None and images.type_of(part):
        block.image = Image(event.sequence, event.version, images.id_of(part))
    return block


class _RowBuilder:
    """Builds rows from loaded events, and gives each call its result."""

    def __init__(self, events: dict[int, Event], links: transcript.Links, *, as_json: bool, whole: bool) -> None:
        self.links = links
        self.as_json = as_json
        self.whole = whole
        self.calls: dict[Place, Block] = {}
        self.results: dict[Place, Block] = {}
        self.rows = {sequence: self._row(event) for sequence, event in events.items()}
        self._link()

    def _row(self, event: Any) -> Row:
        body = exact_json.loads(event.shown_json)
        row = Row(event, [], writing=parser.is_in_progress(body))
        row.clipped = event.is_clipped and not self.whole and (self.as_json or lacks_more_than_files(body))
        row.named = event.role == "user" and event.speaker not in ("", event.emitter_id)
        row.by_guest = event.emitter_type == "user" and event.emitter_id in event.session.guests
        idle = (event.occurred_at - self.links.previous_time.get(event.sequence, event.occurred_at)).total_seconds()
        row.idle_seconds = idle if idle >= _IDLE_SECONDS else 0
        if event.deleted:
            return row
        if self.as_json:
            row.blocks = [_block(Unknown(body))]
            return row
        message = parser.read(event, body)
        row.model_and_tokens = reading.model_and_tokens(message)
        row.blocks = self._blocks(event, message)
        return row

    def _blocks(self, event: Event, message: parser.Message) -> list[Block]:
        served_from = None if getattr(event, "is_earlier_version", False) else event
        blocks: list[Block] = []
        calls: Counter[str] = Counter()
        results: Counter[str] = Counter()
        for part in reading.passages(message):
            block = _block(part, served_from)
            if isinstance(part, ToolCall) and part.result is None:
                self.calls[Place(event.sequence, part.id, calls[part.id])] = block
                calls[part.id] += 1
            elif isinstance(part, ToolResult):
                self.results[Place(event.sequence, part.call_id, results[part.call_id])] = block
                results[part.call_id] += 1
            if block.image is None:
                blocks.append(block)
            elif blocks and blocks[-1].kind == "images":
                blocks[-1].files.append(block)
            else:
                blocks.append(Block("images", files=[block]))
        if labels := reading.marker_labels(message):
            blocks.append(Block("markers", " · ".join(labels)))
        return blocks

    def _link(self) -> None:
        """Give each call the row of its result, or only the result itself if that row holds more."""
        for result_place, call_place in self.links.answers.items():
            call = self.calls.get(call_place)
            result = self.results.get(result_place)
            result_row = self.rows.get(result_place.sequence)
            if result_place.sequence in self.links.call_of:
                if result_row is not None and call_place.sequence in self.rows:
                    holder = call.result_rows if call else self.rows[call_place.sequence].orphans
                    holder.append(result_row)
            elif call is not None and not (result_row and result_row.event.deleted):
                call.answered_in = result_place.sequence
                call.result = result
                if result is not None:
                    result.name = result.name or call.name
                    result.called_in = call_place.sequence


def highlight(row: Row, start: int, end: int) -> None:
    """Show the row's text plain, with a stretch of it marked. A long text is shown around that stretch."""
    text = row.event.text
    own_text = clean(parser.read(row.event, row.event.body).own_text)
    margin = MAX_CHARACTERS // 2
    # An event's text is its speaker's own words, followed by those of others. The two are never shown as one.
    is_own = start < len(own_text)
    first = 0 if is_own else len(text) - len(text[len(own_text) :].lstrip("\n"))
    last = len(own_text) if is_own else len(text)
    end = min(end, last)
    before = text[max(first, start - margin) : start]
    after = text[end : min(last, end + margin)]
    marked = Block("marked", text[start:end][:MAX_CHARACTERS], around=(before, after))
    if is_own:
        row.blocks = [marked, *(block for block in row.blocks if block.by or block.kind not in ("text", "plain"))]
        return
    others = [block.by or "tool" for block in row.blocks if block.by or block.kind == "result"]
    marked.by = " and ".join(dict.fromkeys(each for each in others if each != row.event.role))
    row.blocks = [marked, *(block for block in row.blocks if not block.by)]


def build(
    session: Session,
    sequences: list[int],
    event_type: str | None = None,
    *,
    as_json: bool = False,
    alone: bool = False,
    whole: bool = False,
    with_calls: bool = False,
) -> list[Row]:
    """Load the rows that show `sequences`. A folded result brings its call's row, unless it is wanted `alone`.

    `with_calls` brings the call's row for every other result too, so that an open page can redraw it.
    """
    links = transcript.links(session, sequences, event_type)
    if as_json:
        links.call_of.clear()
        links.answers.clear()
    top_level = set(sequences) if alone else {links.call_of.get(sequence, sequence) for sequence in sequences}
    if with_calls:
        top_level |= {call.sequence for result, call in links.answers.items() if result.sequence in sequences}
    answering = {result.sequence for result, call in links.answers.items() if call.sequence in top_level}
    events = transcript.events_to_show(session, top_level | answering, whole=whole)
    rows = _RowBuilder(events, links, as_json=as_json, whole=whole).rows
    return [rows[sequence] for sequence in sorted(top_level) if sequence in rows]


def of_events(events: list[Event], *, folded: bool = True) -> list[Row]:
    """Return rows for events that are loaded already, such as earlier versions. Unless `folded`, each has its own."""
    links = transcript.links_among(map(attrgetter(*transcript.LINK_COLUMNS), events))
    by_sequence: dict[int, Any] = {event.sequence: event for event in events}
    for event in by_sequence.values():
        event.shown_json = event.clipped_json or event.body_json
        event.is_clipped = event.clipped_json is not None
    if not folded:
        links.call_of.clear()
    rows = _RowBuilder(by_sequence, links, as_json=False, whole=False).rows
    return [row for sequence, row in rows.items() if sequence not in links.call_of]
