"""All that a space holds of one participant, the trash included."""

from dataclasses import dataclass
from functools import reduce
from operator import or_
from uuid import UUID

from django.db.models import Exists, OuterRef, Q, QuerySet

from memories.models import Memory, Source, Summary
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean
from privacy import hooks
from recall.models import Recall
from sessions import lookup
from sessions.models import NO_USER, Event, Revision, Session, participant_hash
from sessions.queries.sessions import with_descendants
from spaces.models import Space


@dataclass(frozen=True)
class Holdings:
    space: Space
    participant: str
    own: set[UUID]  # Sessions that are theirs alone, with their forks and their sub-agents' sessions.
    shared: set[UUID]  # Sessions that list them beside others, or in which they spoke.
    said: QuerySet[Event]  # Their events in those.

    @property
    def sources(self) -> QuerySet[Source]:
        return Source.objects.filter(Q(session__in=self.own) | Q(event__in=self.said))

    @property
    def memories(self) -> QuerySet[Memory]:
        """Theirs by name, their sub-agents', and any that rests on nothing but their sessions and words."""
        cited = self.sources
        elsewhere = Source.objects.filter(memory=OuterRef("pk")).exclude(id__in=cited.values("id"))
        derived = Q(id__in=cited.values("memory")) & ~Exists(elsewhere)
        named = Q(participant__in=[self.participant, *self.sub_agents()])
        named = reduce(or_, hooks.memories_naming(self.space, self.participant), named)
        return Memory.objects.filter(named | derived | Q(only_session_id__in=self.own), space=self.space)

    def sub_agents(self) -> set[str]:
        """Participants who exist only in these sessions."""
        names = set(Session.objects.filter(id__in=self.own).values_list("participant", flat=True)) - {NO_USER}
        others = self.space.session_set.filter(participant__in=names).exclude(id__in=self.own)
        return names - set(others.values_list("participant", flat=True))

    @property
    def recalls(self) -> QuerySet[Recall]:
        about = Q(session__in=self.own) | Q(participant_hash=participant_hash(self.participant))
        return Recall.objects.filter(about, space=self.space)

    def counts(self) -> dict[str, int]:
        """By their names on the wire."""
        return {
            "sessions": len(self.own),
            "events": Event.objects.filter(session__in=self.own).count(),
            "eventsInOtherSessions": self.said.count(),
            "revisions": Revision.objects.filter(Q(session__in=self.own) | Q(event__in=self.said)).count(),
            "memories": self.memories.count(),
            "summaries": Summary.objects.filter(session__in=self.own | self.shared).count(),
            "recalls": self.recalls.count(),
        }


LABELS = {
    "sessions": "Sessions",
    "events": "Events in them",
    "eventsInOtherSessions": "Events elsewhere",
    "revisions": "Revisions",
    "memories": "Memories",
    "summaries": "Summaries",
    "recalls": "Recall log entries",
}


def _spoken_by(participant: str) -> Q:
    # In a dialogue, "John" of the emitter "conv-41/John" is that participant, and not one who is called "John".
    by_name = Q(speaker=clean(participant)) & ~Q(emitter_id__endswith=f"/{clean(participant)}")
    spoken = Q(emitter_id=participant) | by_name
    for position in (index for index, character in enumerate(participant) if character == "/"):
        spoken |= Q(session__participant=participant[:position], speaker=clean(participant[position + 1 :]))
    return spoken & (Q(role="user") | Q(emitter_type="user"))


def holdings_of(space: Space, participant: str) -> Holdings:
    if participant == NO_USER:
        raise Invalid("The “no user” participant is not a person. Delete its sessions instead.", loc=("participant",))
    listed = dict(
        space.session_set.filter(lookup.with_any_participant(space.id, [participant])).values_list("id", "guests")
    )
    own = with_descendants(key for key, guests in listed.items() if not guests)
    others = Event.objects.filter(session__space=space, session__erased=False).exclude(session__in=own)
    said = others.filter(_spoken_by(participant))
    spoke_in = set(said.values_list("session_id", flat=True).distinct())
    own -= set(Session.objects.filter(id__in=own, erased=True).values_list("id", flat=True))
    return Holdings(space, participant, own, (spoke_in | listed.keys()) - own, said.filter(session__in=spoke_in))
