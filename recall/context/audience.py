"""Decides whose memories go into a session's next prompt: those of the person being answered, and no others."""

from django.db.models import Exists, OuterRef, Q

from memories.models import Source
from memoryui.lib.text import clean
from sessions.filters import lookup
from sessions.models import NO_USER, Event, Session


def memories_for(session: Session, last: Event | None) -> Q:
    """Return a condition for the memories of whoever wrote `last`, the newest message under the user's role."""
    turns = session.events.filter(role="user")
    if session.guests and last is not None and last.emitter_type != "user":  # An agent may write under that role too.
        by_people = turns.filter(emitter_type="user", deleted=False, sequence__lt=last.sequence)
        last = by_people.order_by("-sequence").first()
    if session.guests and (last is None or not last.emitter_id):
        return Q(pk__in=[])

    emitter = last.emitter_id if last is not None and last.emitter_type == "user" else None
    person = emitter or session.participant
    theirs = Q(participant=person)
    if last is not None and (name := _speaker_name(last, person)):
        # Someone who speaks through a participant under a name of their own also gets that participant's memories,
        # unless the participant has spoken here as themselves.
        unnamed = Q(speaker="") | Q(speaker=clean(last.emitter_id or ""))
        is_another = turns.filter(unnamed, emitter_type="user", emitter_id=last.emitter_id).exists()
        theirs = _of_speaker(session, person, name) | (Q(pk__in=[]) if is_another else theirs)
    return theirs & Q(only_session_id=session.id if session.participant == NO_USER else None)


def _is_participant(session: Session, name: str) -> bool:
    return session.space.session_set.filter(lookup.with_any_participant(session.space_id, [name])).exists()


def _speaker_name(message: Event, person: str) -> str:
    """Return the name under which someone spoke through `person`. It is empty if that is the person themselves."""
    name = message.speaker
    is_their_own = name in (person, clean(message.emitter_id or "")) or person.endswith(f"/{name}")
    return "" if is_their_own else name


def _of_speaker(session: Session, person: str, name: str) -> Q:
    """Return a condition for a named speaker's memories. Another participant's id may be spelled like their name."""
    qualified = f"{person}/{name}"
    if not _is_participant(session, qualified):
        return Q(participant=qualified)
    said_here = Source.objects.filter(memory=OuterRef("pk"), session__participant=session.participant)
    return Q(participant=qualified) & Q(Exists(said_here))
