from django.contrib import messages
from django.http import HttpResponse

from memoryui.lib.pages import go, posted, refusals_on, show, show_form
from recall import queries
from recall.forms import RecallSettingsForm
from spaces.decorators import SpaceRequest, space_page
from spaces.services import update_space
from teams.models import Role
from teams.pages import FORM


@space_page(Role.ADMIN, FORM)
def recall_settings(request: SpaceRequest) -> HttpResponse:
    form = RecallSettingsForm(posted(request), request.space)
    if form.is_valid():
        with refusals_on(form, embedderBaseUrl="embedder_base_url", embedderApiKey="embedder_api_key"):
            update_space(request.caller, request.space, **form.changes())
            messages.success(request, "Settings saved.")
            return go(request, "recall-settings", request.space.id)
    return show_form(request, "recall/settings.html", form, section="settings")


@space_page(Role.VIEWER)
def progress(request: SpaceRequest) -> HttpResponse:
    return show(request, "recall/_progress.html", queries.progress(request.space))
