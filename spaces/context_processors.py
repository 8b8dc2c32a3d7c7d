"""What the sidebar needs, on every page. All of it is lazy, since fragments have no sidebar."""

from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from spaces import queries
from teams.access import Caller
from teams.models import Membership, Role, Route, User
from teams.queries import may_create_team, memberships_of

LAST_TEAM = "team"
_SWITCHER_LENGTH = 12


def last_membership(request: HttpRequest) -> Membership | None:
    """In the team that this browser last opened, or else the user's first."""
    memberships = list(memberships_of(request.user)) if isinstance(request.user, User) else []
    chosen = [each for each in memberships if str(each.team_id) == request.session.get(LAST_TEAM)]
    return next(iter(chosen or memberships), None)


def _navigation(request: HttpRequest) -> dict[str, Any]:
    membership = request.caller.membership if hasattr(request, "caller") else last_membership(request)
    if membership is None:
        return {}
    return {
        "team": membership.team,
        "can_edit": membership.role >= Role.EDITOR,
        "can_manage": membership.role >= Role.ADMIN,
        "can_create_team": lambda: may_create_team(membership.user),
        "memberships": memberships_of(membership.user),
        "spaces": queries.visible_spaces(Caller.of(membership, Route.PAGE))[:_SWITCHER_LENGTH],
    }


def context(request: HttpRequest) -> dict[str, Any]:
    return {"nav": SimpleLazyObject(lambda: _navigation(request)), "space": getattr(request, "space", None)}
