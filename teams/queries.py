from uuid import UUID

from django.db.models import QuerySet

from memoryui.lib.crypto import token_hash
from memoryui.lib.errors import Invalid, NotFound
from memoryui.lib.text import clean
from teams.models import ApiKey, Membership, Team, User


def memberships_of(user: User) -> QuerySet[Membership]:
    return Membership.objects.filter(user=user).select_related("team", "user").order_by("created_at")


def get_membership(user: User, team_id: UUID) -> Membership:
    membership = memberships_of(user).filter(team_id=team_id).first()
    if membership is None:
        raise NotFound("There is no such team.")
    return membership


def live_key(token: str) -> ApiKey | None:
    """Read anew for every request, so that a revoked key stops at once in every process."""
    keys = ApiKey.objects.select_related("holder__user").filter(token_hash=token_hash(token), revoked_at=None)
    key = next(iter(keys), None)
    return key if key and key.holder.user.is_active and not key.has_expired else None


def user_named(email: str) -> User:
    user = User.objects.filter(email=clean(email).strip().lower()).first()
    if user is None:
        raise NotFound(f"No user has the e-mail address {email}.")
    return user


def team_named(name_or_id: str | None) -> Team:
    """What a command's --team option means. It may be left out while there is one team."""
    teams = Team.objects.order_by("created_at")
    found = [team for team in teams if name_or_id is None or name_or_id in (team.name, str(team.id))]
    if len(found) == 1:
        return found[0]
    if not teams:
        raise NotFound(
            "There is no team yet: open the link that `memoryui serve` prints, or run `memoryui createowner`."
        )
    choices = ", ".join(f"{team.name} ({team.id})" for team in teams)
    raise Invalid(f"Name one team with --team, by its name or id: {choices}.")
