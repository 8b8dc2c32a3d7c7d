"""The first-run page, which creates the owner's account and the first team."""

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_http_methods

from memoryui.lib.errors import NotFound
from memoryui.lib.pages import errors_to_form, post_data, redirect, render_form
from teams.forms import SetupForm
from teams.models import Route
from teams.pages import FORM
from teams.services import owners


@login_not_required
@require_http_methods(list(FORM))
def setup(request: HttpRequest, token: str) -> HttpResponse:
    if not owners.is_valid_setup_token(token):
        raise NotFound("This set-up link has been used or is not valid.")
    form = SetupForm(post_data(request))
    if form.is_valid():
        with errors_to_form(form):
            login(request, owners.create_owner(route=Route.PAGE, **form.cleaned_data).user)
            return redirect(request, "home")
    return render_form(request, "teams/setup.html", form)
