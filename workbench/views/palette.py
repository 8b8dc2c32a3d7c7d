"""The view that answers the command palette's searches."""

from django.http import HttpResponse
from django.views.decorators.http import require_safe

from memoryui.lib.pages import render_page
from spaces.queries import spaces_of
from teams.pages import PageRequest
from workbench.queries.palette import places

_MAX_TEXT = 300


@require_safe
def jump(request: PageRequest) -> HttpResponse:
    text = request.GET.get("q", "").strip()[:_MAX_TEXT]
    visible = spaces_of(request.user)
    here = next((space for space in visible if str(space.id) == request.GET.get("space")), None)
    return render_page(
        request, "workbench/_places.html", {"places": places(text, visible, here), "text": text, "here": here}
    )
