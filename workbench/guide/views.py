"""Gives pages the demo's guide, draws it anew as the user goes on, and dismisses it."""

from typing import Any, cast
from urllib.parse import urlsplit

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.functional import SimpleLazyObject

from memoryui.lib.pages import redirect, wants_fragment
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role, User
from teams.pages import FORM
from workbench.guide import services, steps


def context(request: HttpRequest) -> dict[str, Any]:
    """The context processor that adds `guide` to a space's pages. It is lazy, so only those that show it pay for it."""
    space = getattr(request, "space", None)
    if space is None:
        return {}
    return {"guide": SimpleLazyObject(lambda: steps.guide_for(cast(User, request.user), space, request.path))}


def _path_of_page(request: HttpRequest) -> str:
    """Return the path of the page from which htmx asks, or "" if it names none."""
    try:
        return urlsplit(request.headers.get("HX-Current-URL", "")).path
    except ValueError:
        return ""


@space_page(Role.VIEWER, FORM)
def guide(request: SpaceRequest) -> HttpResponse:
    """Answer with the guide for the page that asks. A POST first dismisses it or, with `show`, brings it back."""
    is_post = request.method == "POST"
    if is_post and "show" in request.POST:
        services.bring_back(request.user, request.space)
    elif is_post:
        services.dismiss(request.user, request.space)
    if not wants_fragment(request):
        return redirect(request, "space", request.space.id)
    found = steps.guide_for(request.user, request.space, _path_of_page(request))
    return render(request, "workbench/_guide.html", {"guide": found, "was_toggled": is_post})
