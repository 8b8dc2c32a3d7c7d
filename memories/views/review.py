"""The review inbox: stale, duplicate and superseded memories, and agents' writes that conflict with a decision."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.urls import reverse

from memories import queries
from memories.forms import METADATA, TEXT, document
from memories.models import HELD, Memory, Status
from memories.services import agent_writes, persistence
from memories.views.memories import COLUMNS, apply_action, source_context
from memoryui.lib import conflicts, diff
from memoryui.lib.errors import Conflict, Invalid
from memoryui.lib.pages import paginate, redirect, render_page
from memoryui.lib.text import count_label
from spaces import list_export
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import POST

_PAGE_SIZE = 25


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


def _apply_action(request: SpaceRequest, memory: Memory, action: str | None, version: int, sources_version: int) -> str:
    if action not in ("accept", "decline"):
        return apply_action(request, memory, action, version, sources_version)
    agent_writes.settle(request.caller, memory, version, accept=action == "accept")
    return "changed as the agent asked" if action == "accept" else "kept as before"


@space_page(Role.VIEWER)
def inbox(request: SpaceRequest) -> HttpResponse:
    """Show one tab of the inbox: the one that was asked for, or else the first that is not empty."""
    groups = queries.to_review(request.space)
    counts = {name: found.count() for name, found in groups.items()}
    kind = request.GET.get("kind", "")
    if kind not in groups:
        kind = next((name for name, count in counts.items() if count), "stale")
    if list_export.is_requested(request):
        return list_export.export_response(request, "review", queries.with_sources(groups[kind]), COLUMNS)
    page = paginate(request, queries.with_sources(groups[kind]), _PAGE_SIZE)
    items = []
    for memory in page:
        if kind == "conflicting":
            items.append(_held_write_row(memory))
            continue
        old, new = (memory.resembles, memory) if kind == "duplicate" else (memory, _successor(memory))
        changed = [source for source in memory.sources.all() if source.state == "changed"]
        items.append(
            {
                "memory": memory,
                "token": f"{memory.id}:{memory.version}:{queries.sources_version(memory)}",
                "spans": new and diff.by_word(old.content, new.content),
                "evidence": [] if new else [source_context(source) for source in changed[:2]],
            }
        )
    context = {"kind": kind, "tabs": list(counts.items()), "page": page, "items": items, "section": "review"}
    return render_page(request, "memories/review.html", context)


@space_page(Role.EDITOR, POST)
def decide(request: SpaceRequest) -> HttpResponse:
    """Apply an action to memories in the inbox, skipping those that changed meanwhile.

    A row's own button sends "action token" as `one`. The bar's buttons send `action` for the ticked rows.
    """
    action, _, own = request.POST.get("one", "").partition(" ")
    tokens = [token.split(":") for token in ([own] if own else request.POST.getlist("memory"))]
    if not tokens or not all(len(each) == 3 and each[1].isdecimal() and each[2].isdecimal() for each in tokens):
        raise Invalid("Tick at least one memory.")
    chosen = [
        (queries.get_memory(request.space, key), int(version), int(sources_version))
        for key, version, sources_version in tokens
    ]
    done = []
    skipped = 0
    with transaction.atomic():
        persistence.lock_participants(request.space.id, [memory.participant for memory, _, _ in chosen])
        for memory, version, sources_version in chosen:
            try:
                done.append(
                    _apply_action(request, memory, action or request.POST.get("action"), version, sources_version)
                )
            except Conflict:
                skipped += 1
    if done:
        messages.success(request, f"{count_label(len(done), 'memory', 'memories')} {done[0]}.")
    if skipped:
        messages.warning(
            request, f"{skipped:,} had changed meanwhile or would repeat another memory, so nothing was done to them."
        )
    return redirect(request, f"{reverse('review', args=[request.space.id])}?{request.GET.urlencode()}")
