"""Pages that list, show, add and edit memories, and the space's memory settings."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse
from django.urls import reverse

from memories import queries
from memories.forms import METADATA, TEXT, MemoryFilter, MemoryForm, MemorySettingsForm, NewMemoryForm, document
from memories.models import Memory, MemoryRevision
from memories.services import agent_writes, memories
from memories.views import extraction
from memoryui.lib import conflicts
from memoryui.lib.conflicts import Document, EditConflict
from memoryui.lib.database.prepared import PreparedQuery
from memoryui.lib.errors import Conflict, Invalid, NotFound, StaleVersion
from memoryui.lib.pages import errors_to_form, int_param, paginate, post_data, redirect, render_form, render_page
from sessions.messages.parser import read
from sessions.models import Event
from sessions.presenters.transcript_rows import value_of
from sessions.views.corrections import reply_in_question
from spaces import list_export
from spaces.decorators import SpaceRequest, space_page
from spaces.services import update_space
from teams.models import Role
from teams.pages import FORM, POST

_HISTORY_SHOWN = 50
_SOURCES_SHOWN = 50
_CHARACTERS_AROUND_QUOTE = 160
COLUMNS: list_export.Columns = {
    **{name: name for name in ("id", "participant", "content", "state", "pinned", "origin", "said_at", "metadata")},
    "sources": lambda memory: [
        {"session_id": str(each.session_id), "sequence": each.sequence, "quote": each.quote if each.is_readable else ""}
        for each in memory.sources.all()
    ],
}


@space_page(Role.VIEWER)
def memory_list(request: SpaceRequest) -> HttpResponse:
    form = MemoryFilter(request.GET)
    everything = queries.memories_of(request.space)
    found = queries.with_sources(form.narrow(everything)) if form.is_valid() else []
    if list_export.is_requested(request):
        return list_export.export_response(request, "memories", found, COLUMNS, form)
    page = paginate(request, found)
    context = {"form": form, "page": page, "any": everything.exists(), "section": "memories"}
    context |= extraction.list_context(request.space)
    status = 422 if form.errors else 200
    return render_page(request, "memories/list.html", context, fragment="memories/_results.html", status=status)


@space_page(Role.EDITOR, FORM)
def new_memory(request: SpaceRequest) -> HttpResponse:
    form = NewMemoryForm(post_data(request), initial={"participant": request.GET.get("participant")})
    if form.is_valid():
        with errors_to_form(form):
            memory, is_new = memories.add_memory(request.caller, request.space, **form.cleaned_data)
            messages.success(request, "Memory added." if is_new else "This was known already.")
            return redirect(request, "memory", request.space.id, memory.id)
    return render_form(request, "memories/new.html", form, section="memories")


def way_back(request: SpaceRequest) -> str:
    """Return the query string that carries along the wrong reply which led to a correction, or ""."""
    reply = reply_in_question(request)
    return f"?from={reply}" if reply else ""


def page_url(request: SpaceRequest, memory: Memory) -> str:
    """Return the URL of a memory's page, with the way back."""
    return reverse("memory", args=[request.space.id, memory.id]) + way_back(request)


@PreparedQuery
def _quoted_event(event_id: UUID) -> QuerySet[Event]:
    return Event.objects.filter(id=event_id).only("text", "deleted", "occurred_at")


def source_context(source: Any) -> dict[str, Any]:
    """Return a source's template context: the words around its quote or, if its event has changed, the change."""
    entry: dict[str, Any] = {"source": source}
    if not source.is_readable:
        return entry
    event = _quoted_event.first(source.event_id)
    if event is None:  # It was purged a moment ago.
        return entry
    entry["at"] = event.occurred_at
    entry["deleted"] = event.deleted
    if source.state == "current":
        entry["before"] = event.text[max(0, source.start - _CHARACTERS_AROUND_QUOTE) : source.start]
        entry["after"] = event.text[source.end : source.end + _CHARACTERS_AROUND_QUOTE]
    elif not event.deleted:
        then = event.revisions.get(version=source.version)
        entry["changes"] = conflicts.changes(
            {"The event, then and now": read(then, then.body).text}, {"The event, then and now": event.text}
        )
    return entry


@space_page(Role.VIEWER)
def memory_detail(request: SpaceRequest, memory_id: UUID) -> HttpResponse:
    memory = queries.get_memory(request.space, memory_id)
    revisions = list(memory.revisions.select_related("author").order_by("-version")[: _HISTORY_SHOWN + 1])
    history = [
        (revision, conflicts.changes(document(earlier), document(revision)) if earlier else None)
        for revision, earlier in zip(revisions[:_HISTORY_SHOWN], [*revisions[1:], None], strict=False)
    ]
    others = queries.memories_of(request.space)
    successor = others.filter(id=memory.superseded_by_id).first()
    context = {
        "memory": memory,
        "evidence_mark": queries.sources_version(memory),
        "evidence": [source_context(source) for source in list(memory.sources.all())[-_SOURCES_SHOWN:]],
        "history": history,
        "metadata": value_of(memory.metadata) if memory.metadata else None,
        "has_held_write": agent_writes.latest_held(memory) is not None,
        "conflicting": queries.opposites_of(memory, queries.conflicts_of(request.space))[:10],
        "is_withheld": others.filter(queries.is_withheld(), id=memory.id).exists(),
        "way_back": way_back(request),
        "successor": successor,
        "became": successor and _old_against_new(memory, successor),
        "predecessors": [(each, _old_against_new(each, memory)) for each in others.filter(superseded_by=memory)[:10]],
        "section": "memories",
    }
    return render_page(request, "memories/detail.html", context)


def _old_against_new(old: Memory, new: Memory) -> list[conflicts.FieldChange]:
    return conflicts.changes({"What changed": old.content}, {"What changed": new.content})


def _revision(memory: Memory, version: int | None) -> MemoryRevision:
    revision = memory.revisions.filter(version=version or 0).first()
    if revision is None:
        raise NotFound("The memory has no such version.")
    return revision


def _save(request: SpaceRequest, memory: Memory, base: MemoryRevision, draft: Document, reason: str) -> None:
    """Save a draft, overwriting or merging with a newer version if the pressed button asks for it."""
    action = request.POST.get("action")
    theirs = _revision(memory, int_param(request.POST, "seen")) if action in ("overwrite", "merge") else base
    result = conflicts.try_merge(document(base), draft, document(theirs)) if action == "merge" else draft
    if result is None:
        raise StaleVersion("You both changed the same part, so the changes cannot be merged.")
    fields = {"content": result[TEXT], "metadata": result[METADATA]}
    memories.edit_memory(request.caller, memory, if_version=theirs.version, reason=reason or None, **fields)


@space_page(Role.EDITOR, FORM)
def edit_memory(request: SpaceRequest, memory_id: UUID) -> HttpResponse:
    """Show and save the edit form. If someone else saved first, show the conflict."""
    memory = queries.get_memory(request.space, memory_id)
    conflict = None
    form = MemoryForm(
        post_data(request), initial={"base": memory.version, "content": memory.content, "metadata": memory.metadata}
    )
    if form.is_valid():
        base = _revision(memory, form.cleaned_data["base"])
        draft = form.draft(base)
        try:
            with errors_to_form(form):
                _save(request, memory, base, draft, form.cleaned_data["reason"])
                messages.success(request, "Memory saved.")
                return redirect(request, page_url(request, memory))
        except StaleVersion:
            memory = queries.get_memory(request.space, memory_id)
            theirs = _revision(memory, memory.version)
            merged = conflicts.try_merge(document(base), draft, document(theirs))
            conflict = EditConflict(
                who=theirs.author_name,
                when=theirs.written_at,
                their_changes=conflicts.changes(document(base), document(theirs)),
                merged_changes=None if merged is None else conflicts.changes(document(base), merged),
                reason=theirs.reason or (theirs.action if theirs.action != "edited" else ""),
            )
    context = {
        "memory": memory,
        "form": form,
        "conflict": conflict,
        "way_back": way_back(request),
        "section": "memories",
    }
    status = 409 if conflict else 200
    return render_page(request, "memories/edit.html", context, status=422 if form.errors else status)


def apply_action(request: SpaceRequest, memory: Memory, action: str | None, version: int, evidence_mark: int) -> str:
    """Carry out a button's action on the memory as it was shown, and return the word for what was done."""
    caller = request.caller
    match action:
        case "confirm":
            memories.confirm_memory(caller, memory, if_version=version, if_evidence=evidence_mark)
            return "confirmed"
        case "approve":
            memories.approve_memory(caller, memory, if_version=version)
            return "approved"
        case "reject":
            memories.reject_memory(caller, memory, if_version=version)
            return "rejected"
        case "pin" | "unpin":
            memories.edit_memory(caller, memory, if_version=version, pinned=action == "pin")
            return "pinned" if action == "pin" else "unpinned"
        case "merge":
            memories.merge_duplicate(caller, memory, if_version=version)
            return "merged"
        case "dismiss":
            memories.mark_reviewed(memory, if_version=version)
            return "marked as reviewed"
        case "restore":
            earlier = _revision(memory, int_param(request.POST, "restore"))
            reason = f"Back to version {earlier.version}."
            memories.edit_memory(
                caller, memory, if_version=version, reason=reason, content=earlier.content, metadata=earlier.metadata
            )
            return "restored"
    raise Invalid("Choose an action.")


@space_page(Role.EDITOR, POST)
def memory_action(request: SpaceRequest, memory_id: UUID) -> HttpResponse:
    """Handle the buttons on a memory's page."""
    memory = queries.get_memory(request.space, memory_id)
    action = "restore" if "restore" in request.POST else request.POST.get("action")
    try:
        done = apply_action(
            request, memory, action, int_param(request.POST, "version") or 0, int_param(request.POST, "evidence") or 0
        )
        messages.success(request, f"Memory {done}.")
    except Conflict as error:
        changed = "It changed while you were looking, so nothing was done. This is the current version."
        messages.warning(request, changed if isinstance(error, StaleVersion) else error.message)
    return redirect(request, page_url(request, memory))


@space_page(Role.ADMIN, FORM)
def memory_settings(request: SpaceRequest) -> HttpResponse:
    form = MemorySettingsForm(post_data(request), request.space)
    if form.is_valid():
        update_space(request.caller, request.space, **form.changes())
        messages.success(request, "Settings saved.")
        return redirect(request, "memory-settings", request.space.id)
    return render_form(request, "memories/settings.html", form)
