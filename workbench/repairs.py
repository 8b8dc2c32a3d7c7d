"""Works out a finding's one-click fix, so that the session stays valid for its provider. Nothing here writes.

There is no fix where a part of the event is not understood, or where the fix would leave something behind.
"""

from dataclasses import dataclass
from itertools import takewhile

from memoryui.lib.coerce import Json, dict_or_empty
from memoryui.lib.text import is_blank
from sessions.messages import body_paths, envelopes, parser, rewriter, structure
from sessions.messages.parts import Marker, Part, Path, Reasoning, Text, ToolCall, ToolResult, Unknown
from sessions.messages.shapes import responses
from sessions.models import Event
from sessions.queries.transcript import REACH
from workbench import checks
from workbench.models import Kind
from workbench.pairing import BY_NAME

# The keys that a message may have, and still say nothing.
_ABOUT_A_MESSAGE = {
    *("role", "type", "kind", "id", "name", "status", "model", "model_name", "timestamp", "created_at", "createdAt"),
    *("usage", "usage_metadata", "response_metadata", "metadata", "finish_reason", "stop_reason"),
    *("content", "text", "parts", "blocks"),
}


@dataclass(frozen=True)
class Change:
    """An event's new body, or None if the event is to be deleted."""

    event: Event
    body: Json | None


class NoFix(Exception):
    """No change is known that mends the finding and does no harm."""


def plan(event: Event, kind: str, around: list[Event], loose_ids: set[str]) -> list[Change]:
    """Return the changes that fix a finding, the event's own first, or raise NoFix.

    `around` comes from `checks.events_around`. `loose_ids` are the calls or results that the finding is about.
    """
    if not parser.read(event, event.body).is_understood:
        raise NoFix
    near = [each for each in around if abs(each.sequence - event.sequence) <= REACH]
    body = None
    if kind in checks.FINDERS:
        body = _masked(event, kind)
    elif kind == Kind.EMPTY:
        _require_nothing_else(event.body)
    elif kind == Kind.DOUBLED:
        _require_no_result_of_its_own(event, near)
    else:
        _require_no_unknown_partner(event, near, loose_ids)
        body = _without_tool_parts(event, loose_ids)
    if body is not None:
        return [Change(event, body)]
    if any(dict_or_empty(event.body.get("actions")).values()):  # An ADK event that also changes the state.
        raise NoFix
    if kind == Kind.DOUBLED:  # Its twin takes its place.
        return [Change(event, None)]
    return [Change(event, None), *_changes_to_its_turn(event, near)]


def has_fix(event: Event, kind: str, around: list[Event], loose_ids: set[str]) -> bool:
    """Return whether `plan` finds a fix."""
    try:
        plan(event, kind, around, loose_ids)
    except NoFix:
        return False
    return True


def _parts(event: Event, body: Json | None = None) -> list[Part]:
    return parser.read(event, event.body if body is None else body).parts


def _says_something(part: Part) -> bool:
    return not is_blank(part.text) if isinstance(part, Text) else not isinstance(part, Reasoning | Marker)


def _masked(event: Event, kind: str) -> Json | None:
    """Return the masked body, or None if only signed reasoning was in it."""
    body = checks.masked(event.body, kind)
    if _hosted_results(event, body) != _hosted_results(event, event.body):  # The provider needs them back unchanged.
        raise NoFix
    parts = _parts(event, body)
    return None if structure.is_signed_reasoning(event.body) or not parts else body


def _hosted_results(event: Event, body: Json) -> list[object]:
    results = [part.result if isinstance(part, ToolCall) else part for part in _parts(event, body)]
    return [each.content for each in results if isinstance(each, ToolResult) and each.is_hosted]


def _require_nothing_else(body: Json) -> None:
    """An empty message may hold its point under a key that no reader knows."""
    if any(value and key not in _ABOUT_A_MESSAGE for key, value in body.items()):
        raise NoFix


def _require_no_result_of_its_own(event: Event, near: list[Event]) -> None:
    """A repeated call that was answered a second time must keep its place before that result."""
    later_results = [call_id for each in near if each.sequence > event.sequence for call_id in each.result_ids]
    if any(later_results.count(call_id) > 1 for call_id in event.call_ids):
        raise NoFix


def _require_no_unknown_partner(event: Event, near: list[Event], ids: set[str]) -> None:
    """The missing call or result may be in a block that no reader knows, or wait for somebody's approval."""
    others = event.session.events.filter(id__in=[each.id for each in near if each.id != event.id])
    for call_id in ids:
        for other in others.filter(body_json__contains=call_id.removeprefix(BY_NAME)).defer("text", "clipped_json"):
            message = parser.read(other, other.body)
            if not message.is_understood or _markers_mention(other.body, message.parts, ids):
                raise NoFix


def _markers_mention(body: Json, parts: list[Part], ids: set[str]) -> bool:
    """Whether a framework's own block, such as a request for approval, refers to one of these calls."""
    markers = [body_paths.value_at(body, part.path) for part in parts if isinstance(part, Marker)]
    return not ids.isdisjoint(rewriter.texts_in(markers, everywhere=True))


def _link_of(part: Part) -> str | None:
    if isinstance(part, ToolCall):
        return part.id
    return part.call_id if isinstance(part, ToolResult) else None


def _without_tool_parts(event: Event, ids: set[str]) -> Json | None:
    """Return the body without these calls or results, or None if it would then say nothing."""
    body = event.body
    message_path = envelopes.unwrap(body).path
    # A body may hold one call in several places, of which the reader gives one at a time.
    while loose := [part for part in _parts(event, body) if _link_of(part) in ids]:
        if any(part.path == message_path for part in loose):
            return None
        if any(
            body_paths.value_at(body, (*part.path, "approval")) for part in loose
        ):  # The AI SDK's, in the call itself.
            raise NoFix
        parts = _parts(event, body)
        _require_signatures_unneeded(body, loose, parts)
        removed = [part.path for part in loose] + _stranded_reasoning(parts, loose) + _blank_blocks(body, parts)
        shorter = _without_empty_call_lists(body_paths.without(body, removed), loose)
        if shorter == body:
            raise NoFix
        body = shorter
    # With no block left, the reader calls the whole body unknown.
    rest: list[Part] = [part for part in _parts(event, body) if not isinstance(part, Unknown)]
    if _markers_mention(body, rest, ids):
        raise NoFix
    return body if any(map(_says_something, rest)) else None


def _require_signatures_unneeded(body: Json, loose: list[Part], parts: list[Part]) -> None:
    """Gemini signs only the first of its parallel calls, and refuses the others without it."""
    is_signed = any(checks.is_signed(body_paths.value_at(body, part.path)) for part in loose)
    if is_signed and any(isinstance(part, ToolCall) and part not in loose for part in parts):
        raise NoFix


def _stranded_reasoning(parts: list[Part], loose: list[Part]) -> list[Path]:
    """Return the paths of the reasoning blocks that would no longer lead to anything in their step."""
    stranded = []
    for index, part in enumerate(parts):
        if isinstance(part, Reasoning):
            step = list(takewhile(lambda each: not isinstance(each, Marker), parts[index + 1 :]))
            followers = [each for each in step if _says_something(each)]
            if followers and all(each in loose for each in followers):
                stranded.append(part.path)
    return stranded


def _blank_blocks(body: Json, parts: list[Part]) -> list[Path]:
    """Return the paths of the blocks that hold a blank text and no signature. Providers refuse them."""
    texts = [part.path for part in parts if isinstance(part, Text) and is_blank(part.text) and len(part.path) > 1]
    blocks = [path if isinstance(path[-1], int) else path[:-1] for path in texts]
    return [
        path for path in blocks if isinstance(path[-1], int) and not checks.is_signed(body_paths.value_at(body, path))
    ]


def _without_empty_call_lists(body: Json, removed: list[Part]) -> Json:
    """Chat models refuse an empty `tool_calls`."""
    lists = [part.path[:-1] for part in removed if part.path[-2:-1] == ("tool_calls",)]
    return body_paths.without(body, [path for path in lists if body_paths.value_at(body, path) == []])


def _is_reasoning_item(event: Event) -> bool:
    """Whether an event is one `reasoning` item of the Responses API."""
    if event.role != "assistant" or event.tokens or event.call_ids:
        return False
    return isinstance(responses.read_block(event.body, ()), Reasoning)


def _changes_to_its_turn(event: Event, near: list[Event]) -> list[Change]:
    """Return what must change with a deleted item of the Responses API.

    Reasoning needs the item that followed it, so it goes too. The turn's other items would need that reasoning if they
    were sent with their ids, so they lose their ids.
    """
    if event.role != "assistant":
        return []
    earlier = [each for each in reversed(near) if each.sequence < event.sequence]
    is_reasoning = _is_reasoning_item(event)
    reasoning = [] if is_reasoning else list(takewhile(_is_reasoning_item, earlier))
    if not (reasoning or is_reasoning):
        return []
    later = [each for each in near if each.sequence > event.sequence]
    rest = list(takewhile(lambda each: each.role == "assistant" and not _is_reasoning_item(each), later))
    for each in rest:
        message = parser.read(each, each.body)
        if not message.is_understood or any(isinstance(part, ToolCall) and part.is_hosted for part in message.parts):
            raise NoFix
    without_ids = [Change(each, body_paths.without(each.body, [("id",)])) for each in rest if "id" in each.body]
    return [*(Change(each, None) for each in reasoning), *without_ids]
