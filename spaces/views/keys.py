"""The pages that list, create and revoke a team's API keys.

They are here and not in `teams` because a key can be limited to a space.
"""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse

from memoryui.lib.pages import errors_to_form, paginate, post_data, redirect, render_form, render_page
from spaces import queries, services
from spaces.forms import KeyForm
from teams.models import Role
from teams.pages import FORM, POST, PageRequest, public_url, team_page
from teams.queries import keys_of
from teams.services import keys


@team_page(Role.ADMIN)
def key_list(request: PageRequest) -> HttpResponse:
    page = paginate(request, keys_of(request.caller))
    scopes = queries.space_labels(request.caller)
    rows = [(key, scopes.get(key.space_id, "A deleted space") if key.space_id else "Whole team") for key in page]
    return render_page(request, "teams/keys.html", {"page": page, "rows": rows, "section": "keys"})


@team_page(Role.ADMIN, FORM)
def new_key(request: PageRequest) -> HttpResponse:
    form = KeyForm(post_data(request), queries.visible_spaces(request.caller), request.GET.get("space"))
    if form.is_valid():
        with errors_to_form(form):
            token = services.create_key(request.caller, **form.key())
            # Not a redirect: the token must not pass through a cookie or the session.
            variables = f"export MEMORYUI_ENDPOINT={public_url(request, '/api/v2')}\nexport MEMORYUI_API_KEY={token}"
            return render_page(
                request, "teams/key_made.html", {"token": token, "variables": variables, "section": "keys"}
            )
    return render_form(request, "teams/new_key.html", form, section="keys")


@team_page(Role.ADMIN, POST)
def revoke_key(request: PageRequest, key_id: UUID) -> HttpResponse:
    keys.revoke_key(request.caller, key_id)
    messages.success(request, "The key is revoked.")
    return redirect(request, "keys", request.caller.team_id)
