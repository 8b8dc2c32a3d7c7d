"""Gathers the events that a reply may have come from, each as it was then. It reads a bounded number of them."""

from collections import Counter
from collections.abc import Iterable
from typing import Any
from uuid import UUID

from django.db import connection, transaction
from django.db.models import F, Q

from memoryui.lib.database.prepared import fetch
from recall.services.indexing import searchable_text, term_id
from sessions.models import Event, Revision, Session
from sessions.queries import as_of
from workbench.influences.candidates import EVENT, Candidate
from workbench.influences.given import Given, ids_to_read, people_of
from workbench.influences.moment import Moment, position_at, with_first_writing
from workbench.influences.ranking import Target

RECENT = 40  # The events just before the reply, which are all read.
_OPENING = 3  # So are a session's first, where its system prompt stands.
_FOUND_BY_INDEX = 20
_MAX_CUES = 10  # That are looked up in the index.
_COMMON_FROM = 3  # A plain word that this many of the recent events have is not looked up.
_MATCHES_PER_CUE = 30
_SCANNED_UP_TO = 2_000  # A session this short is searched by its own passages, and a longer one by the index of terms.
_POSTINGS_PER_CUE = 2_000
_LATEST_REVISIONS = 1_000
_MAX_EDITED = 50
_MAX_RELATIVES = 5
_OF_EACH_RELATIVE = 15


def gather(moment: Moment, given: Given, target: Target) -> tuple[list[Candidate], bool]:
    """Return the candidates among events, and whether the search had to leave some unread."""
    session = moment.session
    start = max(0, moment.sequence - RECENT)
    near = {*range(start, moment.sequence), *range(min(_OPENING, start))}
    if moment.question:
        near.add(moment.question.sequence)
    found = _load(moment, given, Q(session=session, sequence__in=near))
    is_cut = False
    if start > _OPENING:
        matching, has_more_matches = _matching(session, start, target, found)
        edited, has_more_edits = _edited_since(moment, start)
        found += _load(moment, given, Q(session=session, sequence__in={*matching, *edited} - near))
        is_cut = has_more_matches or has_more_edits

    relatives = _relatives(moment)
    others = [key for each in relatives[:_MAX_RELATIVES] for key in _latest_of(each, moment)]
    wanted = {*others, *ids_to_read(given.events, given)} - {each.id for each in found}
    if wanted:
        found += [each for each in _load(moment, given, Q(id__in=wanted)) if _may_count(each, moment, others)]
    return found, is_cut or len(relatives) > _MAX_RELATIVES


def _load(moment: Moment, given: Given, which: Q) -> list[Candidate]:
    """Load events in the version that was given, or else in that of the moment. Those deleted by then are left out."""
    events = Event.objects.filter(which, session__deleted_at=None).defer("clipped_json")
    events = events.exclude(session=moment.session, sequence__gte=moment.sequence)
    rows = list(with_first_writing(events))
    edited = [each.id for each in rows if each.version > 1]
    earlier = Revision.objects.filter(event__in=edited, written_at__lte=moment.at).order_by("event", "-version")
    versions = dict(earlier.distinct("event").values_list("event", "version"))
    for event in rows:
        delivery = given.events.get(event.id)
        event.version_then = delivery.version if delivery else versions.get(event.id, 1)
    found = as_candidates(rows, moment.session)
    for candidate in found:
        event = candidate.event
        assert event is not None
        candidate.delivery = given.events.get(event.id)
        if given.context and not candidate.delivery and event.session_id == moment.session.id:
            # An agent adds its own system prompt, and whatever came after the call.
            candidate.was_left_out = event.role != "system" and event.sequence < (given.context.position or 0)
    return found


def as_candidates(events: list[Any], known: Session) -> list[Candidate]:
    """Turn events that have a `version_then` and a `first_written_at` into candidates with that version's text."""
    elsewhere = {each.session_id for each in events} - {known.id}
    sessions = Session.objects.in_bulk(elsewhere) | {known.id: known}
    now = {each.id: (each.deleted, searchable_text(each)) for each in events if each.version != each.version_then}
    for event in events:
        if event.id in now:
            event.__dict__.pop("body", None)  # It is cached, and is about to be replaced.
    found = []
    for event in as_of.with_old_content(events):
        text = searchable_text(event)
        if event.deleted or not text.strip():
            continue
        written_at = event.first_written_at  # type: ignore[attr-defined]
        candidate = Candidate(EVENT, text, written_at, event.version, session=sessions[event.session_id], event=event)
        is_deleted, text_now = now.get(event.id, (False, text))
        if is_deleted:
            candidate.change = "deleted"
        elif text_now != text:
            candidate.change = "corrected"
            candidate.text_now = text_now
        found.append(candidate)
    return found


def _may_count(candidate: Candidate, moment: Moment, of_relatives: list[UUID]) -> bool:
    """Whether an event can have reached the agent. A search for anyone may have been for someone else's reply."""
    session = candidate.session
    if session is None or session.id == moment.session.id or candidate.id in of_relatives:
        return True
    return bool(people_of(moment) & set(session.participants))


def _matching(session: Session, before: int, target: Target, recent: list[Candidate]) -> tuple[list[int], bool]:
    """Return the numbers of the earlier events that hold the reply's rarest cues, and whether there are more."""
    # The agent's own repeating makes no word common: those are the very words whose source is wanted.
    holders = Counter(key for each in recent if not each.is_by_agent for key in target.keys_in(each.text or ""))
    cues = [cue for cue in target.strongest() if cue.is_specific or holders[cue.key] < _COMMON_FROM]
    cues.sort(key=lambda cue: -cue.weight if cue.is_specific else -cue.weight / (1 + holders[cue.key]))
    weights = {term_id(session.space_id, cue.key): cue.weight for cue in cues[:_MAX_CUES]}
    scores: Counter[int] = Counter()
    is_cut = False
    for term, sequences, is_complete in _holders(session, before, weights):
        is_cut = is_cut or not is_complete
        for place, sequence in enumerate(sorted(set(sequences))):
            # The first to say a word is its likeliest source, however often it was repeated.
            scores[sequence] += weights[term] / (len(sequences) if place else 1)  # type: ignore[assignment]
    return [sequence for sequence, _ in scores.most_common(_FOUND_BY_INDEX)], is_cut or len(scores) > _FOUND_BY_INDEX


def _holders(session: Session, before: int, terms: Iterable[int]) -> list[tuple[int, list[int], bool]]:
    """Return each term with the numbers of some events that hold it, and whether those are all."""
    holds = "terms @> ARRAY[term]"
    is_earlier = "session_id = %(session)s AND sequence < %(before)s"
    # OFFSET and LIMIT leave the planner one index to choose.
    if before <= _SCANNED_UP_TO:
        read = (
            f"SELECT sequence, true AS counts FROM (SELECT * FROM recall_passage WHERE {is_earlier} ORDER BY sequence"
        )
        read += f" OFFSET 0) own WHERE {holds}"
    else:
        read = f"SELECT sequence, {is_earlier} AS counts FROM recall_passage WHERE {holds}"
    sql = f"""SELECT term, found.sequence, found.place FROM unnest(%(terms)s::bigint[]) term, LATERAL (
        SELECT * FROM (SELECT sequence, counts, row_number() OVER () AS place FROM ({read} LIMIT {_POSTINGS_PER_CUE}) p)
        numbered WHERE counts OR place = {_POSTINGS_PER_CUE} LIMIT {_MATCHES_PER_CUE}) found"""
    with transaction.atomic():
        connection.cursor().execute("SET LOCAL enable_seqscan = off")
        rows = fetch(sql, {"session": session.id, "before": before, "terms": list(terms)})
    found = []
    for term in terms:
        sequences = [sequence for each, sequence, place in rows if each == term and place < _POSTINGS_PER_CUE]
        has_unread = any(each == term and place == _POSTINGS_PER_CUE for each, _, place in rows)
        found.append((term, sequences, len(sequences) < _MATCHES_PER_CUE and not has_unread))
    return found


def _edited_since(moment: Moment, before: int) -> tuple[list[int], bool]:
    """Return the numbers of earlier events that have changed since, and whether there may be more.

    The index has lost the words that they had then.
    """
    latest = Revision.objects.filter(session=moment.session).order_by("-id").annotate(sequence=F("event__sequence"))
    rows = list(latest.values_list("sequence", "written_at")[:_LATEST_REVISIONS])
    since = [sequence for sequence, written_at in rows if written_at > moment.at]
    edited = list(dict.fromkeys(sequence for sequence in since if sequence < before))
    has_more = len(rows) == _LATEST_REVISIONS and any(written_at > moment.at for _, written_at in rows[-2:])
    return edited[:_MAX_EDITED], has_more or len(edited) > _MAX_EDITED


def _relatives(moment: Moment) -> list[Session]:
    """Return the session that called this one, and then its own sub-agents' sessions, newest first."""
    session = moment.session
    live = Session.objects.filter(space=session.space_id, deleted_at=None)
    parent = live.filter(id=session.parent_id) if session.parent_id else []
    children = live.filter(parent=session, created_at__lte=moment.at).order_by("-created_at")
    return [*parent, *children[: _MAX_RELATIVES + 1]]


def _latest_of(session: Session, moment: Moment) -> list[UUID]:
    """Return the ids of another session's last events before the moment."""
    before = session.events.filter(sequence__lt=position_at(session, moment.at)).order_by("-sequence")
    return list(before.values_list("id", flat=True)[:_OF_EACH_RELATIVE])
