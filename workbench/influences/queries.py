"""Answers "Why did it say that?": gathers what a reply may have come from, and puts the likeliest first."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from memories.models import Origin
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean
from recall import terms
from recall.services.indexing import searchable_text
from sessions.models import Event, Session
from workbench.influences import events, ranking, remembered
from workbench.influences.candidates import EVENT, SUMMARY, Candidate
from workbench.influences.given import Given, given_for
from workbench.influences.moment import Moment, moment_of

MAX_SELECTION = 2_000
MAX_LIKELY = 10
_MAX_OTHERS = 20
_WEAKEST = 0.08  # A share of the best score, below which shared words are taken for chance.
_LOGGED = 1.2
_EVENT_LEFT_OUT = 0.7  # It can still have reached the agent through a summary, a memory or a later reply.
_LEFT_OUT = 0.3


@dataclass(frozen=True)
class Influences:
    """What a reply probably came from."""

    moment: Moment
    given: Given
    target: ranking.Target
    likely: list[Candidate]  # They share words with the reply. The likeliest is first.
    others: list[Candidate]  # They share none to speak of, but the agent had them before it.
    is_reply_changed: bool
    is_list_cut: bool
    is_search_cut: bool

    @property
    def notice(self) -> str | None:
        """Says what was left out, if anything was."""
        sentences = []
        if self.is_list_cut:
            sentences.append("The list is cut: only the likeliest are shown.")
        if self.is_search_cut:
            sentences.append(
                "There was too much to read it all, so the search kept to the latest and the best matches."
            )
        return " ".join([*sentences, "Ask about fewer words to narrow it."]) if sentences else None


def influences_on(session: Session, event: Event, selection: str = "") -> Influences:
    """Return what a reply, or the selected words in it, probably came from. Raises `Invalid` for other words."""
    moment = moment_of(session, event)
    text_now = searchable_text(event)
    selection = clean(selection).strip()
    if selection:
        _check_selection(selection, f"{moment.text}\n{text_now}")
    target = ranking.Target(moment.text, selection)
    given = given_for(moment)
    of_events, has_more_events = events.gather(moment, given, target)
    of_memories, has_more_memories = remembered.gather_memories(moment, given, target)
    candidates = [*of_events, *of_memories, *remembered.gather_summary(moment, given)]
    remembered.attach_sources([each for each in of_memories if each.is_logged or target.hits(each.text or "")], moment)

    ranked = _ranked(candidates, moment, target)
    least = ranked[0].match.score * _WEAKEST if ranked else 0
    likely = [each for each in ranked if each.match.score > least]
    others = [each for each in ranked[len(likely) :] if _was_at_hand(each, moment)]
    others.sort(key=lambda each: each.kind == EVENT)
    for candidate in candidates:
        if candidate.kind == SUMMARY:
            candidate.sources = [each for each in likely if _is_covered(each, candidate)][:1]
    return Influences(
        moment=moment,
        given=given,
        target=target,
        likely=likely[:MAX_LIKELY],
        others=others[:_MAX_OTHERS],
        is_reply_changed=text_now != moment.text,
        is_list_cut=len(likely) > MAX_LIKELY or len(others) > _MAX_OTHERS,
        is_search_cut=has_more_events or has_more_memories or given.is_cut,
    )


def _check_selection(selection: str, reply: str) -> None:
    """Refuse words that are not the reply's. They are compared one by one, since a page shows no Markdown signs."""
    if len(selection) > MAX_SELECTION:
        raise Invalid(f"Choose at most {MAX_SELECTION:,} characters of the reply.", loc=("text",))
    whole = terms.plain(reply)
    words = [terms.plain(token[0]) for token in terms.tokens(selection)] or [terms.plain(selection)]
    if sum(word in whole for word in words) * 2 <= len(words):
        raise Invalid("These words are not in the reply.", loc=("text",))


def _ranked(candidates: list[Candidate], moment: Moment, target: ranking.Target) -> list[Candidate]:
    """Give each candidate its match, and return them best first."""
    event_ids = {each.id for each in candidates if each.kind == EVENT}
    ordered = sorted(candidates, key=lambda each: _order_said(each, event_ids))
    texts = [
        ranking.Text(
            each.text or "",
            prior=_prior(each),
            is_question=bool(moment.question and each.id == moment.question.id),
            is_by_agent=each.is_by_agent,
            is_result=bool(each.event and each.event.role == "tool"),
        )
        for each in ordered
    ]
    for candidate, match in zip(ordered, ranking.rank(target, texts), strict=True):
        candidate.match = match
        candidate.repeats = None if match.repeats is None else ordered[match.repeats]
    newest_first = ordered[::-1]  # Which decides between equal scores.
    return sorted(newest_first, key=lambda each: -each.match.score)


def _order_said(candidate: Candidate, event_ids: set[Any]) -> tuple[int, datetime, int]:
    """Return a key that sorts candidates by who had their words first.

    A memory from another session was known before this one began. What the context left out claims no word.
    """
    rank = 1
    if candidate.kind != EVENT and candidate.was_left_out:
        rank = 2
    elif candidate.memory and candidate.memory.origin != Origin.AGENT and candidate.sources:
        rank = 1 if any(source.id in event_ids for source in candidate.sources) else 0
    return rank, candidate.written_at, candidate.event.sequence if candidate.event else 2**31


def _prior(candidate: Candidate) -> float:
    if candidate.was_left_out:
        return _EVENT_LEFT_OUT if candidate.kind == EVENT else _LEFT_OUT
    return _LOGGED if candidate.is_logged else 1.0


def _was_at_hand(candidate: Candidate, moment: Moment) -> bool:
    """Whether something may have shaped the reply even with no word in common, as an instruction or a fact can."""
    event = candidate.event
    if event is None:
        return not candidate.was_left_out
    if event.session_id != moment.session.id:
        return candidate.is_logged
    return event.role == "system" or event.sequence > moment.previous_sequence


def _is_covered(candidate: Candidate, summary: Candidate) -> bool:
    event = candidate.event
    return bool(event and candidate.session == summary.session and event.sequence < summary.covers)
