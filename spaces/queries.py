from collections import Counter
from datetime import date
from uuid import UUID

from django.db.models import Case, IntegerField, OuterRef, Q, QuerySet, Subquery, Sum, TextField, Value, When
from django.db.models.functions import Cast, Least

from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import NotFound
from memoryui.lib.ids import parse_id
from memoryui.lib.text import fold
from spaces import hooks
from spaces.models import LlmUsage, Space, SpaceMember
from teams.access import Caller, require_role
from teams.models import Membership, Role, Route, User
from teams.queries import memberships_of

MISSING = "There is no such space."


def visible_spaces(caller: Caller) -> QuerySet[Space]:
    """Newest first, each with the caller's `role` in it. Only a team's owners see every restricted space."""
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


def spaces_of(user: User) -> list[Space]:
    """In all of the user's teams."""
    return [space for each in memberships_of(user) for space in visible_spaces(Caller.of(each, Route.PAGE))]


def _with_role(spaces: QuerySet[Space], role: Value | Case) -> QuerySet[Space]:
    return spaces.annotate(role=role)  # type: ignore[no-redef]


@PreparedQuery
def unscoped_space_by_id(space_id: UUID) -> QuerySet[Space]:
    """Anyone's. Use `get_space`."""
    return Space.objects.filter(id=space_id)


def get_space(caller: Caller, space_id: str | UUID, need: Role) -> Space:
    wanted = parse_id(space_id, MISSING)
    # Nearly every request is for a space in which everyone has their own role.
    space = unscoped_space_by_id.first(wanted) if caller.only_space_id in (None, wanted) else None
    if space and space.team_id == caller.team_id and space.deleted_at is None and not space.restricted:
        space.role = caller.role
    elif (space := visible_spaces(caller).filter(id=wanted).first()) is None:
        raise NotFound(MISSING)
    require_role(Role(space.role), need)
    return space


def page_caller(user: User, space_id: UUID) -> Caller:
    """A link to a space works whichever of the user's teams it is in."""
    try:
        return Caller.of(memberships_of(user).get(team__space__id=space_id), Route.PAGE)
    except Membership.DoesNotExist:
        raise NotFound(MISSING) from None


def containing(spaces: QuerySet[Space], text: str) -> QuerySet[Space]:
    spaces = spaces.alias(id_text=Cast("id", TextField()))
    return spaces.filter(Q(folded_description__contains=fold(text)) | Q(id_text__contains=fold(text)))


def space_labels(caller: Caller) -> dict[UUID, str | None]:
    """The title of each of the team's spaces, or None for one that the caller may not see."""
    hidden = Space.objects.filter(team_id=caller.team_id, restricted=True).values_list("id", flat=True)
    if caller.team_role == Role.OWNER:
        hidden = hidden.none()
    return {**dict.fromkeys(hidden), **{space.id: space.title for space in visible_spaces(caller)}}


def llm_usage(spaces: list[Space], since: date) -> dict[UUID, dict]:
    rows = LlmUsage.objects.filter(space__in=spaces).values("space_id")
    summed = rows.annotate(total=Sum("tokens"), recent=Sum("tokens", filter=Q(day__gte=since)))
    return {row["space_id"]: dict(row) for row in summed}


def status(space: Space) -> dict[str, int]:
    totals = Counter({"pendingEmbeddings": 0, "pendingExtractions": 0, "failedRuns": 0})
    for counts in hooks.status_counts(space):
        totals.update(counts)
    return dict(totals)
