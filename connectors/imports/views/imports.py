"""Dashboard views that upload, preview, report on and undo an import, and load the demo."""

from uuid import UUID

from django.http import HttpResponse

from connectors.imports import tasks
from connectors.imports.demo.loader import load_demo
from connectors.imports.files.formats import LABELS
from connectors.imports.files.options import Options
from connectors.imports.forms import ColumnsForm, ImportForm, PreviewForm
from connectors.imports.models import Import
from connectors.imports.services import undoing, uploads
from connectors.imports.services.preview import preview
from connectors.imports.stores.kinds import KINDS
from memoryui.lib.errors import NotFound
from memoryui.lib.pages import errors_to_form, paginate, post_data, redirect, render_form, render_page
from memoryui.lib.tasks import enqueue_on_commit
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import FORM, POST, PageRequest, team_page

_RECENT = 10
_ROWS_SHOWN = 4


@space_page(Role.EDITOR, FORM)
def upload(request: SpaceRequest) -> HttpResponse:
    """Show the Import page, and accept an uploaded file."""
    space = request.space
    form = ImportForm(post_data(request), request.FILES or None)
    if form.is_valid():
        with errors_to_form(form):
            queued = uploads.queue_import(
                request.caller, space, confirmed="preview" not in request.POST, **form.cleaned_data
            )
            enqueue_on_commit(tasks.run_imports)
            return redirect(request, "import-report", space.id, queued.id)
    stores = space.stores.order_by("created_at") if space.can_manage else []
    context = {
        "page": paginate(request, space.imports.order_by("-created_at"), _RECENT),
        "stores": [(each, KINDS[each.kind].label) for each in stores],
        "kinds": [(key, kind.label) for key, kind in KINDS.items()],
    }
    return render_form(request, "imports/upload.html", form, formats=LABELS, section="import", **context)


upload.takes_upload = True  # type: ignore[attr-defined]


def _import(request: SpaceRequest, import_id: UUID) -> Import:
    found = request.space.imports.filter(id=import_id).first()
    if found is None:
        raise NotFound("There is no such import. A file that is not imported is discarded after a day.")
    return found


@space_page(Role.EDITOR, FORM)
def import_report(request: SpaceRequest, import_id: UUID) -> HttpResponse:
    """Show the preview until the import is confirmed, then its progress, and then its report."""
    found = _import(request, import_id)
    if not found.confirmed:
        return _preview(request, found)
    context = {"upload": found, "can_undo": found.additions.exists(), "section": "import"}
    return render_page(request, "imports/report.html", context, fragment="imports/_report.html")


def _preview(request: SpaceRequest, found: Import) -> HttpResponse:
    """Show the preview with the posted options, or start or discard the import."""
    if "discard" in request.POST:
        uploads.discard(found)
        return redirect(request, "import", request.space.id)
    form = PreviewForm(request.POST or {"participant": found.participant, "encoding": found.encoding})
    options = form.options() if form.is_valid() else {}
    result = preview(found, Options(**options))
    if "start" in request.POST and form.is_valid() and not result.refusal:
        uploads.confirm(found, **options)
        enqueue_on_commit(tasks.run_imports)
        return redirect(request, "import-report", request.space.id, found.id)
    form.offer_lists(result.general)
    table = result.table
    context = {
        "upload": found,
        "form": form,
        "preview": result,
        "columns": table and ColumnsForm(table),
        "rows": table and [row[: len(table.header.cells)] for row in table.sample[:_ROWS_SHOWN]],
        "unsettled": result.refusal and result.refusal.loc,
        "section": "import",
    }
    return render_page(request, "imports/preview.html", context, fragment="imports/_preview.html")


@space_page(Role.EDITOR, POST)
def undo(request: SpaceRequest, import_id: UUID) -> HttpResponse:
    undoing.request_undo(request.caller, _import(request, import_id))
    enqueue_on_commit(tasks.run_imports)
    return redirect(request, "import-report", request.space.id, import_id)


@team_page(Role.EDITOR, POST)
def demo(request: PageRequest) -> HttpResponse:
    return redirect(request, "space", load_demo(request.caller).id)
