"""Finds and replaces text in events, as ordinary revisions that are written or undone in one transaction."""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from memoryui.lib.crypto import keyed_hash
from memoryui.lib.errors import Conflict, Invalid, StaleVersion
from sessions.messages import replacing, rewriter
from sessions.models import Event, Session
from sessions.services import events, locking
from spaces.models import Space
from teams.access import Caller
from teams.services import audit
from workbench.encoded import is_encoded
from workbench.models import Replaced, Replacement

MAX_EVENTS = 2000


@dataclass(frozen=True)
class Rule:
    """What to find, and what to put in its place."""

    find: str
    replace_with: str
    match_case: bool = False
    whole_words: bool = False

    def apply(self, event: Event) -> dict[str, Any]:
        """Return the event's body with the text replaced, or the body itself if nothing in it changes."""
        literal = re.escape(self.find).replace("\\\n", r"\r?\n")
        source = rf"(?<!\w){literal}(?!\w)" if self.whole_words else literal
        pattern = re.compile(source, 0 if self.match_case else re.IGNORECASE)
        return replacing.replace_texts(
            event, lambda text: text if is_encoded(text) else pattern.sub(lambda _: self.replace_with, text)
        )


@dataclass(frozen=True)
class Match:
    """A version of an event that the rule would change."""

    session_id: UUID
    sequence: int
    event_id: UUID
    version: int


def find(sessions: QuerySet[Session], rule: Rule) -> list[Match]:
    """Return the events that the rule would change. Raises Invalid if there are more than MAX_EVENTS."""
    candidates = Event.objects.filter(rewriter.may_hold(rule.find, "body_json"), session__in=sessions, deleted=False)
    ordered = candidates.order_by("session__created_at", "session_id", "sequence")
    found: list[Match] = []
    for event in ordered.defer("text", "clipped_json").iterator(50):
        if rule.apply(event) is not event.body:
            found.append(Match(event.session_id, event.sequence, event.id, event.version))
        if len(found) > MAX_EVENTS:
            raise Invalid(f"More than {MAX_EVENTS:,} events would change. Narrow the text or the scope.", loc=("find",))
    return found


def preview_fingerprint(rule: Rule, matches: list[Match]) -> str:
    """Return a fingerprint of a preview. It differs once an event in it has changed, or another has come to match."""
    return keyed_hash("preview", repr((rule, matches)))


@transaction.atomic
def apply(
    caller: Caller,
    space: Space,
    rule: Rule,
    matches: list[Match],
    *,
    reason: str | None = None,
) -> Replacement:
    """Replace the text in the matched events. Raises StaleVersion, with nothing written, if any has changed since."""
    if not matches:
        raise Invalid("Tick at least one event.")
    sessions = {each.id: each for each in locking.lock_all(space, {match.session_id for match in matches})}
    replacement = space.replacements.create(author=caller.name, event_count=len(matches))
    for session_id, group in groupby(matches, lambda match: match.session_id):
        versions = {match.event_id: match.version for match in group}
        current = Event.objects.filter(id__in=versions, session__deleted_at=None).defer("text", "clipped_json")
        if {event.id: event.version for event in current} != versions:
            raise StaleVersion("An event has changed since the preview.")
        edits = [events.Edit(each.sequence, rule.apply(each), reason=reason or "Find and replace.") for each in current]
        written = events.edit_events(caller, sessions[session_id], edits)
        Replaced.objects.bulk_create(Replaced(replacement=replacement, event=e, version=e.version) for e in written)
    audit.record(caller, "text.replaced", space_id=space.id, events=len(matches))
    return replacement


def undoable(replacement: Replacement) -> QuerySet[Replaced]:
    """Return the replaced events that nobody has changed since, in sessions that are not in the trash."""
    return replacement.items.filter(event__version=F("version"), event__session__deleted_at=None)


@transaction.atomic
def undo(caller: Caller, replacement: Replacement, *, skip_changed: bool = False) -> int:
    """Restore the replaced events, and return how many. Unless `skip_changed`, one that has changed refuses it all."""
    space = replacement.space
    sessions = {
        each.id: each for each in locking.lock_all(space, replacement.items.values_list("event__session", flat=True))
    }
    if not Replacement.objects.filter(pk=replacement.pk, undone_at=None).update(undone_at=timezone.now()):
        raise Conflict("This replacement has been undone already.")
    items = list(undoable(replacement).values_list("event__session", "event__sequence", "version"))
    if len(items) < replacement.event_count and not skip_changed:
        raise StaleVersion("Some of its events have changed since, so nothing was undone.")
    for session_id, sequence, version in items:
        events.restore_revision(caller, sessions[session_id], sequence, version - 1, reason="Find and replace, undone.")
    audit.record(caller, "text.replacement_undone", space_id=space.id, events=len(items))
    return len(items)
