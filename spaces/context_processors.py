"""The context processor that supplies the sidebar's teams and spaces. It is lazy, as fragments have no sidebar."""

from typing import Any

from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from spaces import queries
from spaces.budget.alerts import low_balances
from teams import sign_in_policy
from teams.access import Caller
from teams.key_activity import expiring_keys_of
from teams.models import Membership, Role, Route, User
from teams.queries import may_create_team, memberships_with_teams

LAST_TEAM = "team"


def last_membership(request: HttpRequest) -> Membership | None:
    """Return the user's membership in the team that this browser last opened, or else their first.

    Teams whose sign-in policy the browser does not meet are passed over.
    """
    memberships = sign_in_policy.open_memberships(request) if isinstance(request.user, User) else []
    for membership in memberships:
        if str(membership.team_id) == request.session.get(LAST_TEAM):
            return membership
    return memberships[0] if memberships else None


def _navigation(request: HttpRequest) -> dict[str, Any]:
    membership = request.caller.membership if hasattr(request, "caller") else last_membership(request)
    if membership is None:
        return {}
    return {
        "team": membership.team,
        "role": membership.role,
        "can_edit": membership.role >= Role.EDITOR,
        "can_manage": membership.role >= Role.ADMIN,
        "can_create_team": lambda: may_create_team(membership.user),
        "expiring_keys": lambda: expiring_keys_of(Caller.of(membership, Route.PAGE)),
        "memberships": lambda: memberships_with_teams(membership.user_id),
        "closed_teams": SimpleLazyObject(lambda: sign_in_policy.closed_teams(request)),
        "spaces": lambda: queries.spaces_to_switch_to(membership),
    }


def context(request: HttpRequest) -> dict[str, Any]:
    """Add `nav`, the current `space` and its budget's warning to every template's context."""
    space = getattr(request, "space", None)
    return {
        "nav": SimpleLazyObject(lambda: _navigation(request)),
        "space": space,
        "low_budgets": lambda: low_balances([space] if space else []),
    }
