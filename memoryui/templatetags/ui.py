"""Template tags and filters that every template can use without loading them: icons, times, diffs and ids."""

from datetime import datetime
from functools import cache
from typing import Any
from urllib.parse import quote

from django import template
from django.template.base import Node, Parser, TextNode, Token
from django.template.library import SimpleNode
from django.templatetags.static import static
from django.utils import timezone
from django.utils.html import format_html
from django.utils.safestring import SafeString

from memoryui.lib import diff, markdown, text, times
from memoryui.templatetags.quick import literal_argument
from sessions.models import participant_label

register = template.Library()
register.filter("markdown", markdown.render)
register.filter("counted", lambda number, noun: text.count_label(number or 0, *noun.split(",")))
register.filter("participant", participant_label)
register.filter("wire", times.to_wire)
register.filter("span", times.rough_span)
register.filter("for_query", lambda value: quote(text.clean(value), safe=""))

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DIFF_MARKUP = {"same": "{}", "removed": "<del>{}</del>", "added": "<ins>{}</ins>"}


@register.filter
def marked(spans: list[diff.Span]) -> SafeString:
    """Render a word diff with `<del>` and `<ins>`."""
    return SafeString("".join(format_html(_DIFF_MARKUP[span.kind], span.text) for span in spans))


@cache
def icon(name: str) -> SafeString:
    """Render an icon from the Lucide sprite."""
    sprite = static("vendor/lucide/icons.svg")
    return format_html('<svg class="icon" aria-hidden="true"><use href="{}#{}"></use></svg>', sprite, name)


@register.tag("icon")
def icon_tag(parser: Parser, token: Token) -> Node:
    """Render an icon. One with a fixed name is written into the template when that is compiled."""
    if name := literal_argument(parser, token):
        return TextNode(icon(name))
    _, argument = token.split_contents()
    return SimpleNode(icon, False, [parser.compile_filter(argument)], {}, None)


def _day(local: datetime) -> str:
    return f"{local.day} {_MONTHS[local.month - 1]}"


def _time_element(local: datetime, label: str) -> SafeString:
    """Render a `<time>` for an instant in the reader's zone. No part of it is stored text, so none needs escaping."""
    exact = f"{_day(local)} {local.year:04}, {local.time().isoformat('seconds')} {local.tzname()}"
    return SafeString(f'<time datetime="{times.to_wire(local)}" data-exact="{exact}">{label}</time>')


@register.filter
def relative(instant: datetime | None) -> str:
    """Render a time as "5 minutes ago" or "in 3 days", with the exact time on hover and focus."""
    if instant is None:
        return ""
    local = timezone.localtime(instant)
    seconds = (instant - timezone.now()).total_seconds()
    if -45 < seconds < 1:
        return _time_element(local, "just now")
    span = times.rough_span(abs(seconds))
    return _time_element(local, f"in {span}" if seconds > 0 else f"{span} ago")


class Clock:
    """Renders times of day in the reader's zone, which it looks up once."""

    def __init__(self) -> None:
        self.zone = timezone.get_current_timezone()
        self.today = datetime.now(self.zone).date()

    def show(self, instant: datetime) -> SafeString:
        """Render a time of day. The date is added unless it is today, and the year unless it is this one."""
        local = instant.astimezone(self.zone)
        if local.date() == self.today:
            return _time_element(local, local.time().isoformat("seconds"))
        day = _day(local) if local.year == self.today.year else f"{_day(local)} {local.year:04}"
        return _time_element(local, f"{day}, {local.time().isoformat('minutes')}")


@register.filter
def clock(instant: datetime | None) -> str:
    return "" if instant is None else Clock().show(instant)


@register.simple_tag
def short_id(value: Any, what: str = "id") -> SafeString:
    """Render the first eight characters of an id, as a button that copies all of it."""
    return format_html(
        '<button type="button" class="id" data-copy="{value}" aria-label="{short}: copy the {what}">'
        "{short}{icon}</button>",
        value=value,
        short=str(value)[:8],
        what=what,
        icon=icon("copy"),
    )
