"""Finds all that a space stores of one participant, the trash included."""

from dataclasses import dataclass
from functools import reduce
from operator import or_
from uuid import UUID

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from memories.models import Memory, Source, Summary
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean
from privacy import hooks
from recall.models import Recall
from sessions.filters import lookup
from sessions.models import NO_USER, Event, Revision, Session, participant_hash
from spaces.models import Space


@dataclass(frozen=True)
class ParticipantData:
    """One participant's sessions, events, memories and recalls: what an export holds and an erasure removes."""

    space: Space
    participant: str
    own: set[UUID]  # Sessions that are theirs alone, with their forks and their sub-agents' sessions.
    shared: set[UUID]  # Sessions that list them beside others, or in which they spoke.
    said: QuerySet[Event]  # Their events in those.

    @property
    def sources(self) -> QuerySet[Source]:
        """The memory sources that cite their sessions or their words."""
        return Source.objects.filter(Q(session__in=self.own) | Q(event__in=self.said))

    @property
    def memories(self) -> QuerySet[Memory]:
        """The memories under their name or their sub-agents', and any that cites only their sessions and words."""
        named = Q(participant__in=[self.participant, *self.sub_agents()])
        if "/" in self.participant:
            named &= ~self._of_a_namesake()
        named = reduce(or_, hooks.memories_naming(self.space, self.participant), named)
        return Memory.objects.filter(named | self._derived() | Q(only_session_id__in=self.own), space=self.space)

    def _derived(self) -> Q:
        """Return a condition for the memories whose sources are all among `sources`."""
        cited = self.sources
        elsewhere = Source.objects.filter(memory=OuterRef("pk")).exclude(id__in=cited.values("id"))
        return Q(id__in=cited.values("memory")) & ~Q(Exists(elsewhere))

    def _of_a_namesake(self) -> Q:
        """Return a condition for the memories of a speaker "b" in the sessions of "a", when "a/b" is someone else."""
        if not self.own:
            return Q(pk__in=[])
        sources = Source.objects.filter(memory=OuterRef("pk"))
        namesakes = sources.filter(session__participant__in=[host for host, _ in _as_speaker(self.participant)])
        return Q(Exists(namesakes)) & ~Q(Exists(sources.filter(session__in=self.own | self.shared)))

    def sub_agents(self) -> set[str]:
        """Return the participants who exist only in these sessions.

        One who has memories from anywhere else is a person in their own right, unless their id is made from this
        participant's, as in "pat:helper".
        """
        names = set(Session.objects.filter(id__in=self.own).values_list("participant", flat=True))
        names -= {NO_USER, self.participant}
        names -= _listed_outside(self.space, names, self.own)
        unrelated = {name for name in names if not name.startswith((f"{self.participant}:", f"{self.participant}/"))}
        from_elsewhere = Memory.objects.filter(~self._derived(), space=self.space, participant__in=unrelated)
        return names - set(from_elsewhere.values_list("participant", flat=True))

    @property
    def recalls(self) -> QuerySet[Recall]:
        """The recall log's entries about them or their sessions."""
        about = Q(session__in=self.own) | Q(participant_hash=participant_hash(self.participant))
        return Recall.objects.filter(about, space=self.space)

    def counts(self) -> dict[str, int]:
        """Count each kind of data, keyed by its name in the API."""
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


def _as_speaker(participant: str) -> list[tuple[str, str]]:
    """Return each way to read an id such as "kim/John" as a participant, and a name that spoke through them."""
    slashes = [position for position, character in enumerate(participant) if character == "/"]
    return [(participant[:position], participant[position + 1 :]) for position in slashes]


def _listed_outside(space: Space, names: set[str], session_ids: set[UUID]) -> set[str]:
    """Return those of `names` that some other session lists."""
    if not names:
        return set()
    sessions = space.session_set.filter(lookup.with_any_participant(space.id, sorted(names)))
    listed = sessions.exclude(id__in=session_ids).values_list("participant", "guests").distinct()
    return names & {name for first, guests in listed for name in (first, *guests)}


def _spoken_by(participant: str, listed: list[UUID], *, has_own_sessions: bool) -> Q:
    """Return a condition for a participant's messages. `listed` are the sessions that list them."""
    name = clean(participant)
    # In a dialogue, "John" of the emitter "conv-41/John" is that participant, and not one who is called "John".
    by_name = Q(speaker=name) & ~Q(emitter_id__endswith=f"/{name}")
    by_name &= ~Q(emitter_id=participant)  # Without a name, the speaker is the emitter, which may be an agent.
    # An id such as "kim/John" with sessions of its own is not the John who spoke through kim.
    where = Q(session__in=listed) if has_own_sessions else Q()
    for host, speaker in _as_speaker(participant):
        by_name |= Q(where, session__participant=host, speaker=clean(speaker))
    return Q(emitter_type="user", emitter_id=participant) | (by_name & (Q(role="user") | Q(emitter_type="user")))


def _with_their_descendants(session_ids: set[UUID]) -> set[UUID]:
    """Add forks and sub-agents' sessions at any depth, but none that others have joined or taken over."""
    found = set(session_ids)
    newest = found
    while newest:
        copies = Q(forked_from__in=newest, participant=F("forked_from__participant"))
        below = Session.objects.filter(Q(parent__in=newest) | copies).values_list("id", "guests")
        newest = {key for key, guests in below if not guests} - found
        found = found | newest
    return found


def find_participant_data(space: Space, participant: str) -> ParticipantData:
    """Find a participant's data in a space. Raises Invalid for the "no user" participant."""
    if participant == NO_USER:
        raise Invalid("The “no user” participant is not a person. Delete its sessions instead.", loc=("participant",))
    listed = dict(
        space.session_set.filter(lookup.with_any_participant(space.id, [participant])).values_list("id", "guests")
    )
    alone = {key for key, guests in listed.items() if not guests}
    own = _with_their_descendants(alone)
    theirs = _spoken_by(participant, list(listed), has_own_sessions=bool(alone))
    said = Event.objects.filter(theirs, session__space=space, session__erased=False).exclude(session__in=own)
    spoke_in = set(said.values_list("session_id", flat=True).distinct())
    own -= set(Session.objects.filter(id__in=own, erased=True).values_list("id", flat=True))
    shared = (spoke_in | listed.keys()) - own
    return ParticipantData(space, participant, own, shared, said.filter(session__in=spoke_in))
