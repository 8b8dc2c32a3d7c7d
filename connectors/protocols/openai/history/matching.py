"""Finds the session that a request continues."""

from dataclasses import dataclass, replace
from uuid import UUID

from connectors.protocols.openai import queries
from connectors.protocols.openai.history.alignment import Alignment, Tree, align
from connectors.protocols.openai.history.candidates import likely_sessions
from connectors.protocols.openai.history.items import Item, words_of
from connectors.protocols.openai.identity import Identity
from connectors.protocols.openai.models import Kind
from sessions.messages import parser
from spaces.models import Space

_KEYS_LOOKED_UP = 40
_SHORTEST_TEMPLATE = 30  # In characters. A text that lost fewer was more likely edited.


@dataclass
class Fit:
    """A session that a request's history fits."""

    session_id: UUID
    tree: Tree
    alignment: Alignment
    byte_count: int | None = None  # The session's, from before its tree was read.

    @classmethod
    def of(cls, session_id: UUID, identity: Identity, items: list[Item]) -> "Fit":
        tree = queries.tree_of(session_id, identity.user)
        alignment = align(items, tree)
        _match_unwrapped(alignment, items)
        return cls(session_id, tree, alignment)

    def rank(self, identity: Identity) -> tuple[int, ...]:
        """Return how well it fits. Of a named user's sessions that open alike, one that has not gone on fits better."""
        is_waiting = identity.user is not None and self.alignment.last is self.tree.tip
        return (*self.alignment.score, is_waiting)


def _match_unwrapped(alignment: Alignment, items: list[Item]) -> None:
    """Match the questions that an app sent inside a template, such as with documents, and now repeats without it."""
    questions = {position: node for position, node in alignment.substitutes.items() if node.kind == Kind.USER}
    stored = queries.first_texts(questions.values()) if questions else {}
    for position, node in questions.items():
        words = words_of(parser.message_of(items[position].body).text)
        wrapped = words_of(stored.get(node.event_id, ""))
        if words and words in wrapped and len(wrapped) - len(words) >= _SHORTEST_TEMPLATE:
            alignment.matches[position] = node


@dataclass
class Fits:
    """The sessions that a request's history fits, best first."""

    identity: Identity
    all: list[Fit]

    @property
    def only_best(self) -> Fit | None:
        """The session to continue. There is none if two fit equally, since they may be two people's."""
        is_tie = len(self.all) > 1 and self.all[0].rank(self.identity) == self.all[1].rank(self.identity)
        return self.all[0] if self.all and not is_tie else None

    def own(self, position: int) -> list[Fit]:
        """Return those that are surely this person's, given the position of the last message to be found.

        Without a user, a session that only opens like this history may be a stranger's.
        """
        if self.identity.user is not None:
            return self.all
        best = Fits(self.identity, [fit for fit in self.all if position in fit.alignment.matches]).only_best
        return [best] if best else []


def find_fits(space: Space, identity: Identity, items: list[Item]) -> Fits:
    """Return the user's sessions that hold a reply in this history, or a failed call that it repeats."""
    keys = [item.key for item in items if item.is_speech][-_KEYS_LOOKED_UP:]
    fits = [
        replace(Fit.of(session_id, identity, items), byte_count=byte_count)
        for session_id, byte_count in likely_sessions(space, keys)
    ]
    fitting = [fit for fit in fits if fit.alignment.has_reply(items) or _repeats_failed_call(fit, identity, items)]
    return Fits(identity, sorted(fitting, key=lambda fit: fit.rank(identity), reverse=True))


def _repeats_failed_call(fit: Fit, identity: Identity, items: list[Item]) -> bool:
    """Return whether a request begins with all that a session holds, and that session's call failed."""
    last = fit.alignment.last
    if last is None or not last.is_unanswered:
        return False
    stored = {node for node in fit.tree.path_to(last) if node.is_speech}
    old = [position for position, item in enumerate(items[: fit.alignment.end]) if item.is_speech]
    if {fit.alignment.matches.get(position) for position in old} != stored:
        return False
    # Without a user, the same words may be a stranger's. Then only the very same call, made again, counts.
    is_same_call = not any(item.is_speech for item in items[fit.alignment.end :])
    return identity.user is not None or (is_same_call and identity.is_retry is not False)


def unmatched_past(items: list[Item]) -> list[int]:
    """Return the positions of the unmatched messages up to the last reply. They may be another session's."""
    last_reply = max((position for position, item in enumerate(items) if item.kind == Kind.ASSISTANT), default=-1)
    return [position for position, item in enumerate(items[: last_reply + 1]) if item.is_speech and item.node is None]
