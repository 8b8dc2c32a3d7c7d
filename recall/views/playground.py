"""The playground page, which previews the context that an agent would get for a session."""

from django.http import HttpResponse

from memoryui.lib import exact_json
from memoryui.lib.pages import render_page
from recall.context import assembly
from recall.context.message_groups import estimate_tokens, message_tokens
from recall.forms import PlaygroundForm
from sessions.messages.contents import as_text
from sessions.queries.sessions import get_session
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role

_SHOWN_CHARACTERS = 200_000


@space_page(Role.VIEWER)
def playground(request: SpaceRequest) -> HttpResponse:
    """Make the same context call as an agent, and show why each part was chosen. It is not logged."""
    form = PlaygroundForm(request.GET, request.space)
    preview = {}
    if form.is_valid():
        options = dict(form.cleaned_data)
        session = get_session(request.space, options.pop("session"))
        context = assembly.assemble(session, **options)
        used_call_ids: set[str] = set()
        preview = {
            "session": session,
            "context": context,
            "memories": [(each, estimate_tokens(each.content), context.hits.get(each.id)) for each in context.memories],
            "summary_tokens": context.summary and estimate_tokens(context.summary.text),
            "units": [
                {
                    "sequence": group.sequence,
                    "hit": next((context.hits[each.id] for each in group.events if each.id in context.hits), None),
                    "messages": [
                        {**each, "text": as_text(each["content"]), "tokens": message_tokens(each)}
                        for each in group.chat(used_call_ids)
                    ],
                }
                for group in context.groups
            ],
            "json": exact_json.dumps(context.messages, indent=2)[:_SHOWN_CHARACTERS],
        }
    status = 422 if form.errors else 200
    page_context = {"form": form, "section": "playground", **preview}
    return render_page(
        request, "recall/playground.html", page_context, fragment="recall/_context_preview.html", status=status
    )
