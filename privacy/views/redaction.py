"""The page that previews a redaction and then carries it out."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponse, QueryDict

from memoryui.lib.pages import consent_needed, errors_to_form, post_data, redirect, render_form
from memoryui.lib.text import count_label
from privacy.forms import RedactForm
from privacy.matches import RedactionTarget
from privacy.services import redaction
from sessions.messages import rewriter
from sessions.models import Event
from sessions.redaction import redactor
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import FORM

_SHOWN = 20


def _first_excerpt(target: RedactionTarget, body: Any) -> tuple[str, str, str] | None:
    for text in redactor.texts_in(body):
        if spans := target.spans_in(text):
            return rewriter.excerpt(text, spans[0])
    return None


def _excerpts(target: RedactionTarget) -> list[dict[str, Any]]:
    """Return the first matching events, each with an excerpt around the text.

    There is no excerpt for an event in the trash, which nobody may read, or for one that held the text only in an
    earlier version.
    """
    event_ids = [key for keys in target.events().values() for key in keys][:_SHOWN]
    found = []
    for event in Event.objects.filter(id__in=event_ids).select_related("session").order_by("session", "sequence"):
        excerpt = None if event.session.deleted_at else _first_excerpt(target, event.body)
        found.append({"event": event, "excerpt": excerpt})
    return found


def redaction_page(request: SpaceRequest, data: Any, origin: QueryDict) -> HttpResponse:
    """Render the redaction form, and handle its submission.

    A first submission shows what would change. A second one, with the consent token that the first gave out, changes
    it. `origin` names the session, event or participant that the page was opened on.
    """
    space = request.space
    form = RedactForm(data, request.space, origin)
    context: dict[str, Any] = {"origin": origin.urlencode(), "session": form.session, "section": "privacy"}
    if form.is_valid():
        text = form.cleaned_data["text"]
        scope = form.cleaned_data["scope"]
        with errors_to_form(form):
            target = RedactionTarget(space, text, scope, form.session, form.sequence, form.participant)
            if (consent := consent_needed(request, text, scope, context["origin"])) is None:
                counts = redaction.redact(request.caller, target)
                events = count_label(counts["events"], "event")
                memories = count_label(counts["memories"], "memory", "memories")
                where = f"{events} and {memories}"
                messages.success(request, f"Redacted from {where}.")
                if entries := target.unreached.entries():
                    messages.warning(request, " ".join(entry["description"] for entry in entries))
                if form.session:
                    return redirect(request, "session", space.id, form.session.id)
                return redirect(request, "privacy", space.id)
            counts = redaction.preview(target)
            in_space = counts if scope == "space" else redaction.preview(RedactionTarget(space, text, "space"))
            context |= {
                "consent": consent,
                "counts": counts,
                "any": any(counts.values()),
                "unreached": target.unreached.entries(),
                "excerpts": _excerpts(target),
                "outside": sum(in_space[name] - counts[name] for name in ("events", "sessions", "memories")),
            }
    return render_form(request, "privacy/redact.html", form, **context)


@space_page(Role.ADMIN, FORM)
def redact(request: SpaceRequest) -> HttpResponse:
    return redaction_page(request, post_data(request), request.GET)
