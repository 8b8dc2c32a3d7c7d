"""The page behind an invitation link, where a person joins the team."""

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_http_methods

from memoryui.lib.pages import errors_to_form, post_data, redirect, render_form, render_page
from teams import queries
from teams.forms import JoinForm
from teams.models import User
from teams.pages import FORM
from teams.services import invitations


@login_not_required
@require_http_methods(list(FORM))
def join(request: HttpRequest, token: str) -> HttpResponse:
    """Show an invitation, and accept it on a POST. A GET changes nothing, because mail scanners open links too."""
    invitation = queries.get_invitation(token)
    if isinstance(request.user, User):
        if request.method == "POST":
            return redirect(request, "spaces", invitations.accept(invitation, request.user).team_id)
        return render_page(request, "teams/join.html", {"invitation": invitation})
    # The link is no key to an account that exists: its holder signs in first.
    if User.objects.filter(email=invitation.email).exists():
        return render_page(request, "teams/join.html", {"invitation": invitation, "has_account": True})
    form = JoinForm(post_data(request))
    if form.is_valid():
        with errors_to_form(form):
            member = invitations.accept_as_new_user(invitation, **form.cleaned_data)
            login(request, member.user)
            return redirect(request, "spaces", member.team_id)
    return render_form(request, "teams/join.html", form, invitation=invitation)
