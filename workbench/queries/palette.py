"""Finds what the command palette can jump to, in any space that the reader may see."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import or_
from urllib.parse import urlencode
from uuid import UUID

from django.db.models import Max, Q, QuerySet
from django.urls import reverse

from memories.models import Memory, Run, Status
from memoryui.lib.text import clean, fold, one_line
from sessions.filters import lookup
from sessions.models import Event, Session, participant_label
from spaces.models import Space

_MAX_PER_KIND = 5
_SPACES_SEARCHED = 50
_WHOLE_ID = re.compile(r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")
_SHORT_ID = re.compile(r"[0-9a-f]{8}[0-9a-f-]{0,27}")


@dataclass(frozen=True)
class Place:
    """One result in the palette. `symbol` names its icon."""

    kind: str
    symbol: str
    label: str
    url: str
    space: str = ""


def _id_range(text: str) -> tuple[UUID, UUID] | None:
    """Return the lowest and highest id that the text can mean, or None if it is no id.

    It may be a whole id, also inside a URL or quotes, or the short form that pages show.
    """
    if whole := _WHOLE_ID.findall(text):
        return UUID(whole[-1]), UUID(whole[-1])
    if _SHORT_ID.fullmatch(text):
        digits = text.replace("-", "")[:32]
        return UUID(digits.ljust(32, "0")), UUID(digits.ljust(32, "f"))
    return None


def _session_place(session: Session, spaces: dict[UUID, Space]) -> Place:
    url = reverse("session", args=[session.space_id, session.id])
    space = spaces[session.space_id].title
    return Place("Fork" if session.forked_at is not None else "Session", "messages-square", session.title, url, space)


def _by_id(ids: tuple[UUID, UUID], spaces: dict[UUID, Space], sessions: QuerySet[Session]) -> Iterator[Place]:
    yield from (_session_place(each, spaces) for each in sessions.filter(id__range=ids)[:_MAX_PER_KIND])
    events = Event.objects.filter(id__range=ids, session__space__in=spaces, session__deleted_at=None)
    for space_id, session_id, sequence in events.values_list("session__space", "session", "sequence")[:_MAX_PER_KIND]:
        url = reverse("event", args=[space_id, session_id, sequence])
        yield Place(
            "Event", "message-square", f"#{sequence} of session {str(session_id)[:8]}", url, spaces[space_id].title
        )
    for memory in Memory.objects.filter(id__range=ids, space__in=spaces).exclude(status=Status.DELETED)[:_MAX_PER_KIND]:
        url = reverse("memory", args=[memory.space_id, memory.id])
        yield Place("Memory", "brain", one_line(memory.content, 100), url, spaces[memory.space_id].title)
    for run in Run.objects.filter(id__range=ids, space__in=spaces)[:_MAX_PER_KIND]:
        url = reverse("run", args=[run.space_id, run.id])
        yield Place("Run", "activity", run.get_kind_display(), url, spaces[run.space_id].title)


def _participants(text: str, spaces: dict[UUID, Space], sessions: QuerySet[Session]) -> Iterator[Place]:
    named = sessions.filter(Q(participant__icontains=clean(text)) | Q(lookup__participants__icontains=clean(text)))
    rows = named.values_list("space", "participant", "guests").annotate(last=Max("active_at")).order_by("-last")
    people = {(space, name): None for space, first, guests, _ in rows[:100] for name in (first, *guests)}
    matching = [(space, name) for space, name in people if fold(text) in fold(name)]
    for space_id, name in sorted(matching, key=lambda each: each[1] != text)[:_MAX_PER_KIND]:
        url = f"{reverse('participant', args=[space_id])}?{urlencode({'id': clean(name)})}"
        yield Place("Participant", "user", participant_label(name), url, spaces[space_id].title)


def places(text: str, visible: list[Space], here: Space | None) -> list[Place]:
    """Return the spaces, sessions, participants and ids that match the text. `here` is the space that is open.

    With no text, they are the latest sessions of that space, and the spaces.
    """
    spaces = {space.id: space for space in ([here] if here else []) + visible}
    live = Session.objects.filter(deleted_at=None).order_by("-active_at")
    ids = _id_range(fold(text))
    found = list(_by_id(ids, spaces, live.filter(space__in=spaces))) if ids else []
    named = [
        each for each in spaces.values() if fold(text) in fold(each.title) or (ids and ids[0] <= each.id <= ids[1])
    ]
    found += [Place("Space", "layers", each.title, reverse("space", args=[each.id])) for each in named[:_MAX_PER_KIND]]
    if not text:
        return [
            *(_session_place(each, spaces) for each in live.filter(space=here, is_index=False)[:_MAX_PER_KIND]),
            *found,
        ]
    searched = list(spaces)[:_SPACES_SEARCHED]
    sessions = live.filter(space__in=searched, is_index=False)
    titled = reduce(or_, (lookup.with_text(key, text, or_name=True) for key in searched), Q(deduplication_key=text))
    found += _participants(text, spaces, sessions)
    nearest_first = sorted(
        sessions.filter(titled)[: 4 * _MAX_PER_KIND], key=lambda each: here is None or each.space_id != here.id
    )
    return [*found, *(_session_place(each, spaces) for each in nearest_first[:_MAX_PER_KIND])]
