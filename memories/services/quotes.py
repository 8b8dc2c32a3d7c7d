"""Keeps the sources' quotes pointing at their words, when a new reader gives an event's body another text."""

import re

from memories.models import Source
from memories.services.statements import text_of
from sessions.models import Event, Session


def on_events_rederived(session: Session, events: list[Event]) -> None:
    """Find the quotes of the events' sources again. No version changes, so no memory goes stale."""
    by_id = {event.id: event for event in events}
    for source in Source.objects.filter(event__in=events).exclude(quote=""):
        assert source.event_id is not None
        event = by_id[source.event_id]
        is_current = source.version == event.version
        text = event.text if is_current else text_of(event.revisions.get(version=source.version))
        if relocate(source, text):
            source.save(update_fields=["quote", "start"])


def relocate(source: Source, text: str) -> bool:
    """Move a source to where its quote stands in `text`, and return whether it moved. Saves nothing.

    Readers differ in how they join blocks, so white space is ignored. A quote that is not found stays as it is.
    """
    if text.startswith(source.quote, source.start):
        return False
    if source.quote in text:
        source.start = text.index(source.quote)
        return True
    match = re.search(r"\s*".join(map(re.escape, source.quote.split())), text)
    if match is None:
        return False
    source.start = match.start()
    source.quote = match[0]
    return True
