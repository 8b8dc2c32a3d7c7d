"""Dashboard views that connect, show, edit and disconnect a store."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse

from connectors.imports import tasks
from connectors.imports.forms import STORE_FORMS
from connectors.imports.models import Store
from connectors.imports.services import stores
from connectors.imports.stores.kinds import KINDS
from memoryui.lib.errors import Invalid, NotFound
from memoryui.lib.pages import errors_to_form, post_data, redirect, render_form, render_page
from memoryui.lib.tasks import enqueue_on_commit
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import FORM


def _store(request: SpaceRequest, store_id: UUID) -> Store:
    found = request.space.stores.filter(id=store_id).first()
    if found is None:
        raise NotFound("There is no such store.")
    return found


def _settings(request: SpaceRequest, store: Store) -> HttpResponse:
    """Show and save the settings form of a new or existing store."""
    form = STORE_FORMS[store.kind](post_data(request), initial={**store.config, "every_minutes": store.every_minutes})
    if store.encrypted_secret:
        form.fields["secret"].help_text = "Leave it empty to keep the stored one."
    if form.is_valid():
        with errors_to_form(form):
            config = dict(form.cleaned_data)
            secret = config.pop("secret")
            every_minutes = config.pop("every_minutes")
            stores.save_store(request.caller, store, config, secret, every_minutes)
            enqueue_on_commit(tasks.read_due_stores)
            return redirect(request, "store", request.space.id, store.id)
    return render_form(request, "imports/store_settings.html", form, kind=KINDS[store.kind], section="import")


@space_page(Role.ADMIN, FORM)
def connect(request: SpaceRequest) -> HttpResponse:
    if (kind := request.GET.get("kind")) not in KINDS:
        raise Invalid(f"Choose a kind of store: {', '.join(KINDS)}.")
    return _settings(request, Store(space=request.space, kind=str(kind)))


@space_page(Role.ADMIN, FORM)
def edit(request: SpaceRequest, store_id: UUID) -> HttpResponse:
    return _settings(request, _store(request, store_id))


@space_page(Role.ADMIN, FORM)
def detail(request: SpaceRequest, store_id: UUID) -> HttpResponse:
    """Show a store's status. A POST reads it now, or disconnects it."""
    store = _store(request, store_id)
    if "disconnect" in request.POST:
        stores.disconnect(request.caller, store)
        messages.success(request, "Disconnected. What was read from it stays.")
        return redirect(request, "import", request.space.id)
    if request.method == "POST":
        stores.read_now(store)
        enqueue_on_commit(tasks.read_due_stores)
        return redirect(request, "store", request.space.id, store.id)
    context = {"store": store, "kind": KINDS[store.kind], "section": "import"}
    return render_page(request, "imports/store.html", context, fragment="imports/_store.html")
