"""Reads of spaces, restricted to those that the caller may see."""

from datetime import date
from typing import Any
from uuid import UUID

from django.db.models import Case, IntegerField, OuterRef, Q, QuerySet, Subquery, Sum, TextField, Value, When
from django.db.models.functions import Cast, Least

from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import NotFound
from memoryui.lib.ids import parse_id
from memoryui.lib.text import fold
from memoryui.lib.times import to_wire
from spaces import hooks
from spaces.budget.balance import balance_of
from spaces.models import LlmUsage, Space, SpaceMember
from spaces.providers import llm
from teams.access import Caller, require_role
from teams.models import Membership, Role, Route, User

MISSING = "There is no such space."
SWITCHER_LENGTH = 12


def visible_spaces(caller: Caller) -> QuerySet[Space]:
    """Returns the spaces that the caller may see, newest first, each with the caller's `role` in it.

    Only a team's owners see every restricted space.
    """
    spaces = Space.objects.filter(team_id=caller.team_id, deleted_at=None).order_by("-created_at", "id")
    if caller.only_space_id:
        spaces = spaces.filter(id=caller.only_space_id)
    if caller.team_role == Role.OWNER:
        return _with_role(spaces, Value(int(caller.role)))
    named = SpaceMember.objects.filter(membership=caller.membership)
    role_here = Subquery(named.filter(space=OuterRef("pk")).values("role"))
    role = Case(
        When(restricted=True, then=Least(role_here, int(caller.capped(Role.OWNER)))),
        default=Value(int(caller.role)),
        output_field=IntegerField(),
    )
    return _with_role(spaces.filter(Q(restricted=False) | Q(id__in=named.values("space"))), role)


@PreparedQuery
def _newest_spaces(team_id: UUID) -> QuerySet[Space]:
    return Space.objects.filter(team_id=team_id, deleted_at=None).order_by("-created_at", "id")[:SWITCHER_LENGTH]


def spaces_to_switch_to(membership: Membership) -> list[Space]:
    """Returns the newest of the spaces that a member may see. Not all have a `role`."""
    newest = _newest_spaces(membership.team_id)
    if any(space.restricted for space in newest):  # Only then can some be hidden from the member.
        return list(visible_spaces(Caller.of(membership, Route.PAGE))[:SWITCHER_LENGTH])
    return newest


def inherited_by(caller: Caller) -> Q:
    """Returns the condition for the spaces that a key's former holder had created when it was handed over.

    They still count as the key's own, so that an agent which finds its space by a deduplication key goes on.
    """
    if caller.key is None or caller.key.former_holder_id is None:
        return Q(pk__in=[])
    return Q(created_by=caller.key.former_holder_id, created_at__lte=caller.key.handed_over_at)


def spaces_of(memberships: list[Membership]) -> list[Space]:
    """Returns the spaces that a user may see through these memberships."""
    spaces: list[Space] = []
    for membership in memberships:
        spaces += visible_spaces(Caller.of(membership, Route.PAGE))
    return spaces


def _with_role(spaces: QuerySet[Space], role: Value | Case) -> QuerySet[Space]:
    return spaces.annotate(role=role)  # type: ignore[no-redef]


@PreparedQuery
def unscoped_space_by_id(space_id: UUID) -> QuerySet[Space]:
    """Looks a space up with no access check. Call `get_space` instead, or pass the result to `check_space`."""
    return Space.objects.filter(id=space_id)


def get_space(caller: Caller, space_id: str | UUID, need: Role) -> Space:
    """Returns the space with this id, if it passes `check_space`."""
    return check_space(caller, unscoped_space_by_id.first(parse_id(space_id, MISSING)), need)


def check_space(caller: Caller, space: Space | None, need: Role) -> Space:
    """Returns a space that was read without an access check, with the caller's `role` in it.

    Raises NotFound if there is none or the caller may not see it, and Forbidden if their role is below `need`.
    """
    if space is None or space.team_id != caller.team_id or space.deleted_at is not None:
        raise NotFound(MISSING)
    if caller.only_space_id not in (None, space.id):
        raise NotFound(MISSING)
    if space.restricted:  # Only here can the role differ from that in the team, which takes a query to find out.
        space = visible_spaces(caller).filter(id=space.id).first()
        if space is None:
            raise NotFound(MISSING)
    else:
        space.role = caller.role
    require_role(Role(space.role), need)
    return space


@PreparedQuery
def _memberships_for_space(user_id: UUID, space_id: UUID) -> QuerySet[Membership]:
    return Membership.objects.filter(user_id=user_id, team__space__id=space_id).select_related("team")


def membership_for_space(user: User, space_id: UUID) -> Membership:
    """Returns the user as a member of the team that owns a space, so that a link works whichever team it is in."""
    membership = _memberships_for_space.first(user.id, space_id)
    if membership is None:
        raise NotFound(MISSING)
    membership.user = user
    return membership


def containing(spaces: QuerySet[Space], text: str) -> QuerySet[Space]:
    """Keeps the spaces whose description or id contains `text`, in any case."""
    spaces = spaces.alias(id_text=Cast("id", TextField()))
    return spaces.filter(Q(folded_description__contains=fold(text)) | Q(id_text__contains=fold(text)))


def space_labels(caller: Caller) -> dict[UUID, str | None]:
    """Returns the title of each of the team's spaces by id, or None for one that the caller may not see."""
    hidden = Space.objects.filter(team_id=caller.team_id, restricted=True).values_list("id", flat=True)
    if caller.team_role == Role.OWNER:
        hidden = hidden.none()
    labels: dict[UUID, str | None] = dict.fromkeys(hidden)
    for space in visible_spaces(caller):
        labels[space.id] = space.title
    return labels


def llm_usage(spaces: list[Space], since: date) -> dict[UUID, dict]:
    """Returns the LLM tokens that each space has used, as `total` and as `recent` from the day `since`."""
    rows = LlmUsage.objects.filter(space__in=spaces).values("space_id")
    summed = rows.annotate(total=Sum("tokens"), recent=Sum("tokens", filter=Q(day__gte=since)))
    return {row["space_id"]: dict(row) for row in summed}


def status(space: Space) -> dict[str, Any]:
    """Returns the counts of a space's pending and failed background work, and its embedder's error if it has one."""
    found: dict[str, Any] = {"pendingEmbeddings": 0, "pendingExtractions": 0, "failedRuns": 0}
    for part in hooks.status_counts(space):
        found |= part
    return found | _budget_status(space)


def _budget_status(space: Space) -> dict[str, Any]:
    """Returns what a space with a token budget has used, and why and until when its runs wait if they do."""
    if space.monthly_token_budget is None:
        return {}
    balance = balance_of(space)
    found: dict[str, Any] = {"tokensUsedThisMonth": balance.used}
    if balance.is_used_up and llm.is_set_up(space):
        found["waitingReason"] = balance.explanation
        if balance.waits_until:
            found["waitingUntil"] = to_wire(balance.waits_until)
    return found
