"""Creates the first user, who owns the first team and operates the installation."""

from django.db import transaction
from django.urls import reverse
from django.utils.crypto import constant_time_compare

from memoryui.lib.crypto import keyed_hash
from memoryui.lib.database.locks import lock_for_transaction
from memoryui.lib.errors import Conflict
from teams.models import Membership, Route, User
from teams.services import teams, users

DEFAULT_TEAM_NAME = "My team"


def _setup_token() -> str:
    return keyed_hash("setup", "owner")[:40]


def setup_path() -> str | None:
    """Return the path of the page that creates the owner, or None once there is a user. So it works only once."""
    return None if User.objects.exists() else reverse("setup", args=[_setup_token()])


def is_valid_setup_token(token: str) -> bool:
    """Return whether this is the set-up link's token, and there is still no user."""
    return constant_time_compare(token, _setup_token()) and not User.objects.exists()


@transaction.atomic
def create_owner(*, email: str, password: str, route: Route, name: str = "", team_name: str = "") -> Membership:
    lock_for_transaction("first owner")
    if User.objects.exists():
        raise Conflict("This installation has an owner already.")
    user = users.create_user(email=email, password=password, name=name, is_operator=True)
    return teams.create_team(user, team_name or DEFAULT_TEAM_NAME, route)
