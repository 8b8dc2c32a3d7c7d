"""Template tags that give the sidebar and the tabs their links, from the map in `spaces.navigation`."""

from functools import lru_cache

from django import template
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from memoryui.lib.urls import url_for
from spaces import navigation
from spaces.navigation import Link

register = template.Library()


def _page_name(context: template.Context) -> str:
    """Return the URL name of the open page. A space's own URL shows its sessions."""
    match = context["request"].resolver_match
    name = match.url_name if match else ""
    return "sessions" if name == "space" else name


def _current(context: template.Context) -> str:
    return context.get("section") or _page_name(context)


@lru_cache(maxsize=200)
def _render_links(links: tuple[Link, ...], inbox_count_url: str = "") -> SafeString:
    """Render links of the sidebar. They hold our own labels and ids only, so the result can be kept."""
    return SafeString(render_to_string("_nav_links.html", {"links": links, "inbox_count_url": inbox_count_url}))


@register.simple_tag(takes_context=True)
def space_links(context: template.Context) -> SafeString:
    """Render the sidebar's links for the open space."""
    space = context["space"]
    sections = navigation.open_to(navigation.SPACE, space.role)
    links = navigation.sidebar_links(sections, space.id, _current(context))
    return _render_links(tuple(links), url_for("inbox-count", space.id))


@register.simple_tag(takes_context=True)
def team_links(context: template.Context) -> SafeString:
    """Render the links to the team's pages."""
    nav = context["nav"]
    sections = navigation.open_to(navigation.TEAM, nav["role"])
    return _render_links(tuple(navigation.sidebar_links(sections, nav["team"].id, _current(context))))


@register.simple_tag(takes_context=True)
def tab_links(context: template.Context) -> list[Link]:
    """Return the tabs above the open page, if it has any."""
    space = context.get("space")
    if space is None:
        return []
    sections = navigation.open_to(navigation.SPACE, space.role)
    return navigation.tab_links(sections, space.id, _page_name(context))
