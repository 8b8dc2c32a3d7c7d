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
from memoryui.lib.times import rough_span
from memoryui.templatetags.ui import Clock, relative
from sessions.presenters.transcript_rows import Row

register = template.Library()

_BLANKS = {name: blank(name) for name in ("sequence", "time", "content", "orphans")}
# What a frame may use besides its look and its blanks. These are the same throughout a reply.
_SHARED = ("space", "session", "panel")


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
    is_outlined: bool


class RowRenderer:
    """Renders rows in a template's context."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.focus = context.get("focus")
        self.is_read_only = bool(context.get("still"))
        self.clock = Clock()
        reply_state: dict[Any, Any] = context.render_context.dicts[0]  # The others last for one included template.
        self.frames: dict[Look, Stencil] = reply_state.setdefault("event_frames", {})

    def rows(self, rows: list[Row]) -> SafeString:
        """Render the rows of a transcript, with the idle gaps between them."""
        parts = []
        for row in rows:
            if row.idle_seconds:
                parts.append(format_html('<div class="idle">{} later</div>', rough_span(row.idle_seconds)))
            if row.is_hidden:
                parts.append(_include(self.context, "sessions/_hidden_tools.html", row=row))
            else:
                parts.append(self.event_or_form(row))
        return SafeString("".join(parts))

    def event_or_form(self, row: Row) -> SafeString:
        """Render an event, or the form that is open in its place."""
        if self.is_read_only:
            return _include(self.context, "sessions/_event_readonly.html", row=row)
        if row.event.sequence != self.focus:
            return self.event(row)
        if form := self.context.get("in_place"):
            # Under a tool call, `event` is the call. The form is for the one that the view gave, in an outer layer.
            event = next((layer["event"] for layer in self.context.dicts if "event" in layer), row.event)
            return _include(self.context, form, row=row, event=event)
        return self.event(self.context.get("focused_row") or row)

    def event(self, row: Row) -> SafeString:
        """Render an event with its heading and buttons."""
        event = row.event
        look = self._look(row)
        return self._frame(look).fill(
            sequence=SafeString(event.sequence),
            time=relative(event.written_at) if event.deleted else self.clock.show(event.occurred_at),
            content=markdown.render(row.blocks[0].text) if look.is_prose else self._content(row),
            orphans=SafeString("".join(map(self.event_or_form, row.orphans))),
        )

    def _look(self, row: Row) -> Look:
        event = row.event
        has_focus = event.sequence == self.focus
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
            has_focus=has_focus,
            is_outlined=has_focus and not self.context.get("swapped"),
        )

    def _frame(self, look: Look) -> Stencil:
        """Return the frame for a look. Its template does not see the row, so one event's data cannot get into it."""
        if look not in self.frames:
            shared = {name: self.context.get(name) for name in _SHARED}
            shared["url"] = self._event_url(_BLANKS["sequence"])
            shared["query"] = escape(self.context["reading"].query)
            self.frames[look] = Stencil(
                _include(self.context.new(shared), "sessions/_event.html", look=look, **_BLANKS)
            )
        return self.frames[look]

    def _content(self, row: Row) -> SafeString:
        """Render the body, or for a deleted event the button that restores it."""
        event = row.event
        if event.deleted:
            earlier = event.version - 1
            return _include(self.context, "sessions/_restore_button.html", event=event, version=earlier, label="Undo")
        url = self._event_url(event.sequence)
        return _include(self.context, "sessions/_content.html", row=row, event=event, url=url)

    def _event_url(self, sequence: int | str) -> SafeString:
        return format_html("{}events/{}/", self.context["reading"].url, sequence)


def _include(context: Context, name: str, **values: Any) -> SafeString:
    assert context.template is not None
    with context.push(**values):
        return context.template.engine.get_template(name).render(context)


@register.simple_tag(takes_context=True)
def transcript_rows(context: Context, rows: list[Row]) -> SafeString:
    return RowRenderer(context).rows(rows)


@register.simple_tag(takes_context=True)
def event_or_form(context: Context, row: Row) -> SafeString:
    return RowRenderer(context).event_or_form(row)


@register.simple_tag(takes_context=True)
def event_row(context: Context, row: Row) -> SafeString:
    return RowRenderer(context).event(row)
