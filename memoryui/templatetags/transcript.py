"""The template tags that draw an event as a row of a transcript.

Most of a row is its frame: the heading and the buttons. That is rendered once for all the rows of a reply that look
alike, and filled in for each. Nothing is kept from one reply to the next.
"""

from typing import Any, NamedTuple

from django import template
from django.template import Context
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString

from memoryui.lib import markdown
from memoryui.lib.stencil import Stencil, blank
from memoryui.templatetags.ui import clock, relative
from sessions.presenters.transcript_rows import Row

register = template.Library()

_BLANKS = {name: blank(name) for name in ("sequence", "time", "content", "orphans")}
# What a frame may use besides its look and its blanks. These are the same throughout a reply.
_SHARED = ("space", "session", "panel")
_NOTHING = SafeString("")


class Look(NamedTuple):
    """All that tells one row's frame from another's."""

    role: str
    type: str
    style: str
    icon: str
    speaker: str
    named: bool
    aside: str
    writing: bool
    edited: bool
    deleted_by: str  # Empty unless the event is deleted.
    is_prose: bool
    has_focus: bool
    is_swapped: bool


def _look(row: Row, context: Context) -> Look:
    event = row.event
    return Look(
        role=event.role,
        type=event.type,
        style=row.style,
        icon=row.icon,
        speaker=row.speaker,
        named=row.named,
        aside=event.get_aside_display() if event.aside else "",
        writing=row.writing,
        edited=event.version > 1,
        deleted_by=str(event.author or "MemoryUI") if event.deleted else "",
        is_prose=row.is_prose,
        has_focus=event.sequence == context.get("focus"),
        is_swapped=bool(context.get("swapped")),
    )


def _include(context: Context, name: str, **values: Any) -> SafeString:
    assert context.template is not None
    with context.push(**values):
        return context.template.engine.get_template(name).render(context)


def _event_url(context: Context, sequence: int | str) -> SafeString:
    return format_html("{}events/{}/", context["reading"].url, sequence)


def _frame(context: Context, look: Look) -> Stencil:
    """Return the frame for a look. Its template does not see the row, so one event's data cannot get into it."""
    reply_state: dict[Any, Any] = context.render_context.dicts[0]  # The others last for one included template.
    frames: dict[Look, Stencil] = reply_state.setdefault("event_frames", {})
    if look not in frames:
        shared = {name: context.get(name) for name in _SHARED}
        shared["url"] = _event_url(context, _BLANKS["sequence"])
        shared["query"] = escape(context["reading"].query)
        frames[look] = Stencil(_include(context.new(shared), "sessions/_event.html", look=look, **_BLANKS))
    return frames[look]


def _content(context: Context, row: Row) -> SafeString:
    """Render what fills the frame: the body, or for a deleted event the button that restores it."""
    event = row.event
    if event.deleted:
        return _include(context, "sessions/_restore_button.html", event=event, version=event.version - 1, label="Undo")
    if row.is_prose:
        return markdown.render(row.blocks[0].text)
    return _include(context, "sessions/_content.html", row=row, event=event, url=_event_url(context, event.sequence))


@register.simple_tag(takes_context=True)
def event_row(context: Context, row: Row) -> SafeString:
    """Render an event with its heading and buttons."""
    event = row.event
    orphans = [event_or_form(context, each) for each in row.orphans]
    return _frame(context, _look(row, context)).fill(
        sequence=SafeString(event.sequence),
        time=relative(event.written_at) if event.deleted else clock(event.occurred_at),
        content=_content(context, row),
        orphans=SafeString("".join(orphans)) if orphans else _NOTHING,
    )


@register.simple_tag(takes_context=True)
def event_or_form(context: Context, row: Row) -> SafeString:
    """Render one row of a transcript: the event, or the form that is open in its place."""
    if context.get("still"):
        return _include(context, "sessions/_event_readonly.html", row=row)
    if row.event.sequence != context.get("focus"):
        return event_row(context, row)
    if form := context.get("in_place"):
        # Under a tool call, `event` is the call. The form is for the one that the view gave, in an outer layer.
        event = next((layer["event"] for layer in context.dicts if "event" in layer), row.event)
        return _include(context, form, row=row, event=event)
    return event_row(context, context.get("focused_row") or row)
