"""Hides the guide from a user, and brings it back."""

from spaces.models import Space
from teams.models import User
from workbench.models import GuideDismissal


def dismiss(user: User, space: Space) -> None:
    GuideDismissal.objects.get_or_create(space=space, user=user)


def bring_back(user: User, space: Space) -> None:
    GuideDismissal.objects.filter(space=space, user=user).delete()
