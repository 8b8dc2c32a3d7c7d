"""The review inbox: memories, conflicts between two memories, and agents' held writes that wait for a person."""

import re
from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.core.paginator import Page
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.urls import reverse

from memories import queries
from memories.forms import METADATA, TEXT, document
from memories.models import HELD, Contradiction, Memory, Source, Status
from memories.services import agent_writes, memories, persistence
from memories.services.conflicts import settle_conflict
from memories.views.memories import COLUMNS, apply_action, source_context
from memoryui.lib import conflicts, diff
from memoryui.lib.errors import Conflict, Invalid, StaleVersion
from memoryui.lib.pages import paginate, redirect, render_page
from memoryui.lib.text import count_label
from spaces import list_export
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import POST

_PAGE_SIZE = 25
_CONFLICT_ACTIONS = ("older", "newer", "both")
_TOKEN = re.compile(r"(?P<id>[^:]+):(?P<version>[0-9]{1,9}):(?:(?P<newer>[^:]+):)?(?P<mark>[0-9]{1,18})")


def _held_write_row(memory: Memory) -> dict[str, Any]:
    """Return the row for a memory's held write. Its token has that write's version, which later merges leave alone."""
    held = agent_writes.latest_held(memory)
    row: dict[str, Any] = {"memory": memory, "held": held, "token": f"{memory.id}:{held.version if held else 0}:0"}
    if held and held.action == HELD:
        proposal = agent_writes.proposal_of(memory, held)
        row["changes"] = conflicts.changes(document(memory), {TEXT: proposal.content, METADATA: proposal.metadata})
    return row


def _successor(memory: Memory) -> Memory | None:
    """Return what replaced a memory, unless that has been deleted."""
    successor = memory.superseded_by
    return None if successor is None or successor.status == Status.DELETED else successor


def _memory_row(memory: Memory, kind: str) -> dict[str, Any]:
    """Return the row for a memory, with its difference from another memory or the sources that need a look."""
    row: dict[str, Any] = {"memory": memory, "token": f"{memory.id}:{memory.version}:{queries.sources_version(memory)}"}
    sources: list[Any] = list(memory.sources.all())
    if kind == "pending":
        row["contradicts"] = queries.opposites_of(memory, Contradiction.objects.all()).filter(status=Status.KEPT)[:3]
    if kind in ("pending", "withheld"):
        row["evidence"] = [source_context(source) for source in sources[-1:]]
    elif kind == "duplicate" and memory.resembles:
        row["spans"] = diff.by_word(memory.resembles.content, memory.content)
    elif successor := _successor(memory):
        row["spans"] = diff.by_word(memory.content, successor.content)
    else:
        changed = [source for source in sources if source.state == "changed"]
        row["evidence"] = [source_context(source) for source in changed[:2]]
    return row


def _last_source(memory: Memory) -> Source | None:
    def order_said(source: Source) -> tuple[Any, ...]:
        return source.said_at or memory.said_at, source.sequence, source.start

    return max(memory.sources.all(), key=order_said, default=None)


def _order_said(memory: Memory) -> tuple[Any, ...]:
    source = _last_source(memory)
    place = (source.sequence, source.start) if source else (0, 0)
    return memory.said_at, place, memory.created_at


def _conflict_row(one: Memory, other: Memory) -> dict[str, Any]:
    """Return the row for two memories that may conflict. Its token names the older and then the newer."""
    older, newer = sorted([one, other], key=_order_said)
    sides = []
    for label, memory in (("Older", older), ("Newer", newer)):
        source = _last_source(memory)
        sides.append({"label": label, "memory": memory, "entry": source and source_context(source)})
    return {"memory": newer, "sides": sides, "token": f"{older.id}:{older.version}:{newer.id}:{newer.version}"}


def _conflicting_rows(request: SpaceRequest, with_held_writes: QuerySet[Memory]) -> tuple[Page, list[dict[str, Any]]]:
    """Return a page of the tab that holds agents' held writes, and then the pairs of memories that may conflict."""
    pairs = queries.conflicts_of(request.space).values_list("one", "other")
    page = paginate(request, [*with_held_writes.values_list("id"), *pairs], _PAGE_SIZE)
    shown = queries.memories_of(request.space).filter(id__in=[key for ids in page for key in ids])
    by_id = queries.with_sources(shown).in_bulk()
    rows = []
    for ids in page:
        if by_id.keys() >= set(ids):  # One may have been deleted a moment ago.
            found = [by_id[key] for key in ids]
            rows.append(_conflict_row(*found) if len(found) == 2 else _held_write_row(*found))
    return page, rows


def _export(request: SpaceRequest, kind: str, found: QuerySet[Memory]) -> HttpResponse:
    if kind == "conflicting":
        pairs = queries.conflicts_of(request.space)
        listed = Q(id__in=found.values("id")) | Q(id__in=pairs.values("one")) | Q(id__in=pairs.values("other"))
        found = queries.memories_of(request.space).filter(listed)
    return list_export.export_response(request, "review", queries.with_sources(found), COLUMNS)


@space_page(Role.VIEWER)
def inbox(request: SpaceRequest) -> HttpResponse:
    """Show one tab of the inbox: the one that was asked for, or else the first that is not empty."""
    groups = queries.to_review(request.space)
    counts = {name: found.count() for name, found in groups.items()}
    counts["conflicting"] += queries.conflicts_of(request.space).count()
    kind = request.GET.get("kind", "")
    if kind not in groups:
        kind = next((name for name, count in counts.items() if count), "stale")
    if list_export.is_requested(request):
        return _export(request, kind, groups[kind])
    if kind == "conflicting":
        page, items = _conflicting_rows(request, groups[kind])
    else:
        page = paginate(request, queries.with_sources(groups[kind]), _PAGE_SIZE)
        items = [_memory_row(memory, kind) for memory in page]
    hidden = {"withheld"} if request.space.approve_memories else {"withheld", "pending"}  # While they are empty.
    context = {
        "kind": kind,
        "tabs": [(name, count) for name, count in counts.items() if count or name == kind or name not in hidden],
        "page": page,
        "items": items,
        "has_conflicts": any("sides" in item for item in items),
        "has_memories": any("sides" not in item for item in items),
        "section": "review",
    }
    return render_page(request, "memories/review.html", context)


@dataclass(frozen=True)
class _Choice:
    """A row that a person acts on, as it was shown."""

    memory: Memory
    version: int
    mark: int  # The version of its sources or, in a conflict, that of the newer memory.
    newer: Memory | None = None  # In a conflict, `memory` is the older.


def _read_choice(request: SpaceRequest, token: str) -> _Choice:
    match = _TOKEN.fullmatch(token)
    if match is None:
        raise Invalid("Tick at least one memory.")
    newer = queries.get_memory(request.space, match["newer"]) if match["newer"] else None
    return _Choice(queries.get_memory(request.space, match["id"]), int(match["version"]), int(match["mark"]), newer)


def _apply_action(request: SpaceRequest, choice: _Choice, action: str | None) -> str:
    """Carry out an action on one row, and return the words for what was done."""
    memory = choice.memory
    if choice.newer is not None:
        keep = {"older": memory, "newer": choice.newer, "both": None}[str(action)]
        settle_conflict(request.caller, memory, choice.newer, keep=keep, if_versions=(choice.version, choice.mark))
        return "settled"
    if action in ("accept", "decline"):
        agent_writes.settle(request.caller, memory, choice.version, accept=action == "accept")
        return "changed as the agent asked" if action == "accept" else "kept as before"
    if action == "delete":
        memories.delete_memory(request.caller, memory, if_version=choice.version)
        return "deleted"
    return apply_action(request, memory, action, choice.version, choice.mark)


@space_page(Role.EDITOR, POST)
def decide(request: SpaceRequest) -> HttpResponse:
    """Apply an action to rows of the inbox, skipping those that changed meanwhile.

    A row's own button sends "action token" as `one`. The bar's buttons send `action` for the ticked rows.
    """
    own_action, _, own_token = request.POST.get("one", "").partition(" ")
    action = own_action or request.POST.get("action")
    tokens = [own_token] if own_token else request.POST.getlist("memory")
    if not tokens:
        raise Invalid("Tick at least one memory.")
    ticked = [_read_choice(request, token) for token in tokens]
    is_for_conflicts = action in _CONFLICT_ACTIONS
    chosen = [each for each in ticked if (each.newer is not None) == is_for_conflicts]
    done = []
    skipped = 0
    with transaction.atomic():
        persistence.lock_participants(request.space.id, [each.memory.participant for each in chosen])
        for choice in chosen:
            try:
                done.append(_apply_action(request, choice, action))
            except StaleVersion:
                skipped += 1
            except Conflict as error:
                if len(chosen) == 1:
                    messages.warning(request, error.message)
                else:
                    skipped += 1
    if done:
        nouns = ("conflict", "conflicts") if is_for_conflicts else ("memory", "memories")
        messages.success(request, f"{count_label(len(done), *nouns)} {done[0]}.")
    if skipped:
        messages.warning(
            request,
            f"{skipped:,} had changed meanwhile, or would repeat or contradict another memory, "
            "so nothing was done to them.",
        )
    if len(chosen) < len(ticked):
        messages.warning(request, f"That action does not fit {len(ticked) - len(chosen):,} of the rows.")
    return redirect(request, f"{reverse('review', args=[request.space.id])}?{request.GET.urlencode()}")
