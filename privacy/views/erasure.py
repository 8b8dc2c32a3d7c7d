"""Pages that export or erase a participant's data, and show the receipts."""

from uuid import UUID

from django.http import HttpResponse
from django.http.response import HttpResponseBase

from memoryui.lib.errors import Invalid
from memoryui.lib.pages import paginate, post_data, redirect, render_form, render_page
from memoryui.lib.tasks import enqueue_on_commit
from privacy import export, queries, tasks
from privacy.forms import EraseForm
from privacy.participant_data import LABELS, ParticipantData, find_participant_data
from privacy.services import erasure
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import FORM, POST

_SESSIONS_SHOWN = 20


def _requested_data(request: SpaceRequest) -> ParticipantData:
    if not (participant := request.GET.get("id")):
        raise Invalid("Name a participant.")
    return find_participant_data(request.space, participant)


def _labelled_counts(counts: dict[str, int]) -> list[tuple[str, int]]:
    return [(label, counts[name]) for name, label in LABELS.items()]


@space_page(Role.ADMIN)
def privacy(request: SpaceRequest) -> HttpResponse:
    """Show the privacy page, which lists the space's erasures."""
    page = paginate(request, queries.erasures_of(request.space))
    return render_page(request, "privacy/home.html", {"page": page, "section": "privacy"})


@space_page(Role.ADMIN, FORM)
def erase(request: SpaceRequest) -> HttpResponse:
    """Show what erasing a participant would remove, and erase them once that is confirmed."""
    space = request.space
    data = _requested_data(request)
    form = EraseForm(post_data(request), data.participant)
    if form.is_valid():
        receipt = erasure.erase_participant(request.caller, space, data.participant)
        enqueue_on_commit(tasks.carry_out_erasures)
        return redirect(request, "erasure", space.id, receipt.id)
    counts = data.counts()
    return render_form(
        request,
        "privacy/erase.html",
        form,
        held=data,
        figures=_labelled_counts(counts),
        holds_any=any(counts.values()) or data.shared,
        sessions=space.session_set.filter(id__in=data.own | data.shared).order_by("-active_at")[:_SESSIONS_SHOWN],
        more=max(0, len(data.own | data.shared) - _SESSIONS_SHOWN),
        section="privacy",
    )


@space_page(Role.ADMIN, POST)
def export_participant(request: SpaceRequest) -> HttpResponseBase:
    return export.download(request.caller, _requested_data(request))


@space_page(Role.ADMIN)
def receipt(request: SpaceRequest, erasure_id: UUID) -> HttpResponse:
    found = queries.get_erasure(request.space, erasure_id)
    context = {"receipt": found, "figures": _labelled_counts(found.counts), "section": "privacy"}
    return render_page(request, "privacy/receipt.html", context, fragment="privacy/_receipt.html")
