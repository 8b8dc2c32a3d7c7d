from uuid import UUID

from django.http import HttpResponse

from connectors import services, tasks
from connectors.demo.loader import load_demo
from connectors.files.formats import FORMATS
from connectors.forms import ImportForm
from memoryui.lib.errors import NotFound
from memoryui.lib.pages import go, posted, refusals_on, show, show_form
from memoryui.lib.waking import wake
from spaces.pages import SpaceRequest, space_page
from teams.models import Role
from teams.pages import FORM, POST, PageRequest, team_page

_RECENT = 10


@space_page(Role.EDITOR, FORM)
def upload(request: SpaceRequest) -> HttpResponse:
    form = ImportForm(posted(request), request.FILES or None)
    if form.is_valid():
        with refusals_on(form):
            queued = services.queue_import(request.caller, request.space, **form.cleaned_data)
            wake(tasks.run_imports)
            return go(request, "import-report", request.space.id, queued.id)
    recent = request.space.imports.order_by("-created_at")[:_RECENT]
    return show_form(request, "connectors/upload.html", form, recent=recent, formats=FORMATS, section="import")


upload.takes_upload = True  # type: ignore[attr-defined]


@space_page(Role.EDITOR)
def import_report(request: SpaceRequest, import_id: UUID) -> HttpResponse:
    found = request.space.imports.filter(id=import_id).first()
    if found is None:
        raise NotFound("There is no such import.")
    context = {"upload": found, "section": "import"}
    return show(request, "connectors/report.html", context, fragment="connectors/_report.html")


@team_page(Role.EDITOR, POST)
def demo(request: PageRequest) -> HttpResponse:
    return go(request, "space", load_demo(request.caller).id)
