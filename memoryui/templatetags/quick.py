"""Quicker versions of Django's `url`, `static`, `truncatechars` and `intcomma`, which give the same results.

Each takes a short cut in the usual case, and leaves the others to Django.
"""

import unicodedata
from typing import Any

from django import template
from django.contrib.humanize.templatetags import humanize
from django.template import defaultfilters, defaulttags
from django.template.base import Node, Parser, TextNode, Token
from django.templatetags import static as django_static
from django.urls import NoReverseMatch
from django.utils.html import escape

from memoryui.lib.urls import url_for

register = template.Library()


def literal_argument(parser: Parser, token: Token) -> str | None:
    """Return a tag's argument if it has only one, and that is a quoted string."""
    _, *arguments = token.split_contents()
    if len(arguments) != 1:
        return None
    argument = parser.compile_filter(arguments[0])
    return argument.var if isinstance(argument.var, str) and not argument.filters else None


class _UrlNode(defaulttags.URLNode):
    def render(self, context: template.Context) -> str:
        try:
            found = url_for(self.view_name.resolve(context), *[each.resolve(context) for each in self.args])
        except NoReverseMatch:
            return super().render(context)
        if self.asvar:
            context[self.asvar] = found
            return ""
        return escape(found) if context.autoescape else found


@register.tag
def url(parser: Parser, token: Token) -> Node:
    node = defaulttags.url(parser, token)
    return node if node.kwargs else _UrlNode(node.view_name, node.args, node.kwargs, node.asvar)


@register.tag
def static(parser: Parser, token: Token) -> Node:
    """Write a named file's URL into the template when that is compiled."""
    name = literal_argument(parser, token)
    return TextNode(escape(django_static.static(name))) if name else django_static.do_static(parser, token)


@register.filter(is_safe=True)
def truncatechars(value: Any, length: Any) -> str:
    if isinstance(value, str) and isinstance(length, int):
        text = unicodedata.normalize("NFC", value)
        if len(text) <= length:
            return text
    return defaultfilters.truncatechars(value, length)


@register.filter(is_safe=True)
def intcomma(value: Any) -> str:
    return f"{value:,}" if type(value) is int else humanize.intcomma(value)
