"""Reads of teams, members, invitations, API keys and the audit log."""

from uuid import UUID

from django.conf import settings
from django.db.models import F, Q, QuerySet, Subquery
from django.db.models.functions import Now
from django.utils import timezone

from memoryui.lib.crypto import token_hash
from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import Invalid, NotFound
from memoryui.lib.text import clean
from teams import hooks
from teams.access import Caller
from teams.models import ApiKey, AuditEntry, Invitation, Membership, OldSecret, Role, Team, User


def memberships_of(user: User) -> QuerySet[Membership]:
    return Membership.objects.filter(user=user).select_related("team", "user").order_by("created_at")


@PreparedQuery
def memberships_with_teams(user_id: UUID) -> QuerySet[Membership]:
    """Returns a list of what `memberships_of` does, for the menu on every page."""
    return Membership.objects.filter(user_id=user_id).select_related("team").order_by("created_at")


def get_membership(user: User, team_id: UUID) -> Membership:
    membership = memberships_of(user).filter(team_id=team_id).first()
    if membership is None:
        raise NotFound("There is no such team.")
    return membership


def may_create_team(user: User) -> bool:
    """Returns whether the `TEAM_CREATION` setting lets this user create a team.

    A team's owner can invite new users and call the server's LLM, so by default not everyone may become one.
    """
    if user.is_operator or settings.TEAM_CREATION == "anyone":
        return True
    return settings.TEAM_CREATION == "owners" and user.memberships.filter(role=Role.OWNER).exists()


def members_of(caller: Caller) -> QuerySet[Membership]:
    """Returns the team's people, and after them its service accounts."""
    members = Membership.objects.filter(team_id=caller.team_id).select_related("user")
    return members.order_by("user__is_service_account", "-role", "user__email")


def people_of(caller: Caller) -> QuerySet[Membership]:
    return members_of(caller).filter(user__is_service_account=False)


def service_accounts_of(caller: Caller) -> QuerySet[Membership]:
    return members_of(caller).filter(user__is_service_account=True).order_by("user__name", "id")


def get_service_account(caller: Caller, account_id: UUID) -> Membership:
    account = service_accounts_of(caller).filter(id=account_id).first()
    if account is None:
        raise NotFound("There is no such service account.")
    return account


def past_and_present_members(caller: Caller) -> QuerySet[User]:
    """Returns the team's members, and the people and service accounts who by its audit log once were."""
    entries = AuditEntry.objects.filter(team_id=caller.team_id)
    joined = entries.filter(action__in=["member.joined", "team.created"])
    removed = entries.filter(action__in=["member.removed", "service_account.removed"])
    is_member = Q(id__in=members_of(caller).values("user"))
    once_joined = Q(id__in=joined.values("user"))
    was_removed = Q(id__in=list(removed.values_list("details__user", flat=True)))
    return User.objects.filter(is_member | once_joined | was_removed).order_by("is_service_account", "email")


def get_member(caller: Caller, member_id: UUID) -> Membership:
    """Returns one of the team's people."""
    member = people_of(caller).filter(id=member_id).first()
    if member is None:
        raise NotFound("There is no such member.")
    return member


def invitations_of(caller: Caller) -> QuerySet[Invitation]:
    return Invitation.objects.filter(sender__team_id=caller.team_id).order_by("-expires_at")


def open_invitations() -> QuerySet[Invitation]:
    """Returns the invitations of all teams that have not expired."""
    return Invitation.objects.filter(expires_at__gt=timezone.now())


def get_invitation(token: str) -> Invitation:
    """Returns the open invitation that a link's token stands for."""
    invitations = open_invitations().select_related("sender__team", "sender__user")
    found = invitations.filter(token_hash=token_hash(token)).first()
    if found is None:
        raise NotFound("This invitation has been used, withdrawn or has expired. Ask for a new one.")
    return found


def keys_of(caller: Caller) -> QuerySet[ApiKey]:
    """Returns the team's keys, without those of spaces that the caller cannot enter.

    Only owners see the keys of a deleted space.
    """
    keys = ApiKey.objects.filter(holder__team_id=caller.team_id)
    if caller.team_role < Role.OWNER:
        visible = [space for space, label in space_labels(caller).items() if label is not None]
        keys = keys.filter(Q(space_id=None) | Q(space_id__in=visible))
    keys = keys.select_related("holder__user")
    return keys.order_by(F("revoked_at").desc(nulls_first=True), "-created_at", "id")


def get_key(caller: Caller, key_id: UUID) -> ApiKey:
    key = keys_of(caller).filter(id=key_id).first()
    if key is None:
        raise NotFound("There is no such key.")
    return key


def working(keys: QuerySet[ApiKey]) -> QuerySet[ApiKey]:
    """Keeps the keys that are neither revoked nor expired."""
    return keys.filter(revoked_at=None).exclude(expires_at__lte=timezone.now())


def secrets_seen(keys: QuerySet[ApiKey]) -> list[tuple[ApiKey, User]]:
    """Returns each of these keys of service accounts with each person who has seen a secret that still opens it."""
    keys = working(keys).filter(holder__user__is_service_account=True).order_by("created_at")
    by_id = {key.id: key for key in keys.select_related("holder__user", "secret_seen_by")}
    old_secrets = OldSecret.objects.filter(key__in=by_id, expires_at__gt=timezone.now()).select_related("seen_by")
    pairs = [(key, key.secret_seen_by) for key in by_id.values()]
    pairs += [(by_id[secret.key_id], secret.seen_by) for secret in old_secrets.order_by("replaced_at")]
    return [(key, person) for key, person in dict.fromkeys(pairs) if person is not None]


def keys_seen_by(caller: Caller, user_id: UUID) -> list[ApiKey]:
    """Returns the service accounts' keys of which a person has seen a secret that still works."""
    return [key for key, person in secrets_seen(keys_of(caller)) if person.id == user_id]


def space_labels(caller: Caller) -> dict[UUID, str | None]:
    """Returns the title of each of the team's spaces by id, or None for one that the caller may not see."""
    labels: dict[UUID, str | None] = {}
    for from_one_hook in hooks.space_labels(caller):
        labels.update(from_one_hook)
    return labels


def audit_entries(caller: Caller, labels: dict[UUID, str | None]) -> QuerySet[AuditEntry]:
    """Returns the team's audit log, newest first, without the spaces that `labels` marks as hidden."""
    hidden = [space for space, label in labels.items() if label is None]
    return AuditEntry.objects.filter(team_id=caller.team_id).exclude(space_id__in=hidden).order_by("-id")


@PreparedQuery
def key_by_hash(digest: str) -> QuerySet[ApiKey]:
    """Looks up a key that is not revoked, with its holder, by its secret or by an old one that still works.

    `api_auth.accept_key` decides whether the key works.
    """
    old_secret = OldSecret.objects.filter(token_hash=digest, expires_at__gt=Now())
    has_secret = Q(token_hash=digest) | Q(id=Subquery(old_secret.values("key_id")))
    return ApiKey.objects.select_related("holder__user").filter(has_secret, revoked_at=None)


def user_named(email: str) -> User:
    """Returns the person with this e-mail address."""
    user = User.objects.filter(email=clean(email).strip().lower(), is_service_account=False).first()
    if user is None:
        raise NotFound(f"No user has the e-mail address {email}.")
    return user


def team_named(name_or_id: str | None) -> Team:
    """Returns the team that a command's --team option names. The option may be left out while there is one team."""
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
