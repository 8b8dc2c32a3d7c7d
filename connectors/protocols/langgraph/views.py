"""Pages for a LangGraph thread: its tree of checkpoints, the state at one, and forking one with an edit."""

from typing import Any
from urllib.parse import urlencode

from django.contrib import messages as toasts
from django.core.paginator import Paginator
from django.db.models import Count, Max
from django.http import HttpResponse
from django.urls import reverse

from connectors.protocols.langgraph import keys, messages, presenters, queries, tree
from connectors.protocols.langgraph.models import Checkpoint, Record, Thread
from connectors.protocols.langgraph.record_store import RecordStore, serialized_value
from connectors.protocols.langgraph.services import corrections, forking
from memoryui.lib import conflicts, exact_json
from memoryui.lib.errors import Invalid, NotFound, StaleVersion
from memoryui.lib.pages import errors_to_form, int_param, redirect, render_page
from memoryui.lib.text import clean, one_line
from sessions.forms.events import EventForm
from sessions.models import Event, Session
from sessions.presenters import documents, transcript_rows
from sessions.views.access import ids, session_page
from spaces.decorators import SpaceRequest
from teams.models import Role
from teams.pages import FORM

_CHECKPOINTS_PER_PAGE = 60
_MESSAGES_PER_PAGE = 20
_MAX_SUBGRAPHS = 30
# LangGraph stores a task's error and its interrupt as writes at these indexes.
_ERROR_INDEX = -1
_INTERRUPT_INDEX = -3
_NODE_NAMES = {forking.START: "input", forking.TASKS: "parallel tasks"}


def _url(name: str, session: Session, **query: Any) -> str:
    return f"{reverse(name, args=ids(session))}?{urlencode({key: value for key, value in query.items() if value})}"


def _next_nodes(checkpoint: Checkpoint) -> list[str]:
    return [_NODE_NAMES.get(name, name) for name in checkpoint.next]


def _requested_checkpoint(request: SpaceRequest, thread: Thread) -> Checkpoint:
    found = queries.find(thread, clean(request.GET.get("ns", "")), clean(request.GET.get("at", thread.head)))
    if found is None:
        raise NotFound("There is no such checkpoint.")
    return found


def _last_messages(thread: Thread, listed: list[Checkpoint]) -> dict[str, Record | None]:
    """Return the last message of each checkpoint that has any, by the checkpoint's id."""
    numbers = {each.checkpoint_id: each.messages[-1][1] - 1 for each in listed if each.messages}
    records = Record.objects.filter(thread=thread, number__in=list(numbers.values())).only("role", "preview")
    by_number = {record.number: record for record in records}
    return {checkpoint_id: by_number.get(last) for checkpoint_id, last in numbers.items()}


@session_page(Role.VIEWER)
def checkpoints(request: SpaceRequest, session: Session) -> HttpResponse:
    """Show a page of the tree of checkpoints.

    No value is read here. The chosen checkpoint's state follows in a request of its own.
    """
    thread = queries.thread_of(session)
    namespace = clean(request.GET.get("ns", ""))
    chosen = request.GET.get("at")
    listed = queries.checkpoints(thread, namespace).order_by("-checkpoint_id")
    places = list(tree.lay_out(listed.values_list("checkpoint_id", "parent_id")))
    position = next((index for index, place in enumerate(places) if place.checkpoint_id == chosen), None)
    page = Paginator(places, _CHECKPOINTS_PER_PAGE).get_page(
        request.GET.get("page") or (position or 0) // _CHECKPOINTS_PER_PAGE + 1
    )
    on_page = listed.filter(checkpoint_id__in=[place.checkpoint_id for place in page]).defer("document")
    found = {checkpoint.checkpoint_id: checkpoint for checkpoint in on_page}
    last_messages = _last_messages(thread, list(found.values()))
    entries = [
        {
            "place": place,
            "checkpoint": checkpoint,
            "next": _next_nodes(checkpoint),
            "count": sum(stop - start for start, stop in checkpoint.messages),
            "last": last_messages.get(checkpoint.checkpoint_id),
            "query": urlencode({"at": place.checkpoint_id} | ({"ns": namespace} if namespace else {})),
        }
        for place in page
        if (checkpoint := found.get(place.checkpoint_id))
    ]
    nested = Checkpoint.objects.filter(thread=thread).exclude(namespace="").values("namespace")
    context = {
        "session": session,
        "thread": thread,
        "namespace": namespace,
        "page": page,
        "entries": entries,
        "chosen": next((each for each in entries if each["place"].checkpoint_id == chosen), entries and entries[0]),
        "width": max((x for place in page for line in place.lines for x in line[::2]), default=0) + tree.LANE,
        "subgraphs": nested.annotate(count=Count("at"), last=Max("at")).order_by("-last")[:_MAX_SUBGRAPHS],
        "section": "sessions",
    }
    return render_page(request, "langgraph/checkpoints.html", context)


@session_page(Role.VIEWER)
def state(request: SpaceRequest, session: Session) -> HttpResponse:
    """Show one checkpoint: its messages, its other values, and what has changed since its parent."""
    thread = queries.thread_of(session)
    checkpoint = _requested_checkpoint(request, thread)
    record_store = RecordStore(thread)
    parent = queries.find(thread, checkpoint.namespace, checkpoint.parent_id)
    values = presenters.state_of(record_store, checkpoint)
    before = presenters.state_of(record_store, parent) if parent else {}
    numbers = keys.expanded(checkpoint.messages)
    end = min(int_param(request.GET, "end") or len(numbers), len(numbers))
    start = max(0, end - _MESSAGES_PER_PAGE)
    address = {"at": checkpoint.checkpoint_id, "ns": checkpoint.namespace}
    writes = queries.writes_on(thread.id, checkpoint.namespace, checkpoint.checkpoint_id)
    context = {
        "session": session,
        "checkpoint": checkpoint,
        "is_head": not checkpoint.namespace and checkpoint.checkpoint_id == thread.head,
        "next": _next_nodes(checkpoint),
        "obstacle": forking.fork_blocker(thread, checkpoint),
        "halts": [
            (write.channel, transcript_rows.value_of(presenters.truncated(record_store.plain(write))))
            for write in writes
            if write.index in (_ERROR_INDEX, _INTERRUPT_INDEX)
        ][:5],
        "changes": [
            *presenters.message_changes(record_store, keys.expanded(parent.messages) if parent else [], numbers),
            *conflicts.changes(before, dict.fromkeys(before) | values),
        ],
        "count": len(numbers),
        "said": [
            (
                record,
                one_line(presenters.text_of(record), 600),
                _url("fork-checkpoint", session, **address, message=str(record.number)),
            )
            for record in record_store.records(numbers[start:end])
        ],
        "earlier": start and _url("checkpoint-state", session, **address, end=start),
        "later": end < len(numbers) and _url("checkpoint-state", session, **address, end=end + _MESSAGES_PER_PAGE),
        "values": transcript_rows.value_of(values) if values else None,
        "rebuilt": [
            channel
            for channel in queries.delta_channels(checkpoint)
            if channel not in values and channel != thread.channel
        ],
        "metadata": transcript_rows.value_of(presenters.truncated(checkpoint.metadata)),
        "section": "sessions",
    }
    return render_page(request, "langgraph/state.html", context, fragment="langgraph/_state.html")


def _first_holding(checkpoint: Checkpoint, record_number: int) -> Checkpoint:
    """Return the ancestor of `checkpoint` at which a message arrived. There its reply is still to come."""
    listed = queries.checkpoints(checkpoint.thread).filter(checkpoint_id__lt=checkpoint.checkpoint_id)
    earlier = {each.checkpoint_id: each for each in listed.only("parent_id", "messages")}
    first = checkpoint
    while parent := earlier.pop(first.parent_id or "", None):
        if not any(start <= record_number < stop for start, stop in parent.messages):
            break
        first = parent
    return first


@session_page(Role.EDITOR, FORM)
def fork(request: SpaceRequest, session: Session) -> HttpResponse:
    """Edit one message of a checkpoint, and make the result the thread's new head."""
    thread = queries.thread_of(session)
    wanted = int_param(request.GET, "message")
    checkpoint = _requested_checkpoint(request, thread)
    records = RecordStore(thread).records([each for each in keys.expanded(checkpoint.messages) if each == wanted])
    if not (records and records[0].role):
        raise Invalid("Choose one of the checkpoint's messages.")
    record = records[0]
    first = _first_holding(checkpoint, records[0].number)
    base = Event(
        type="message", emitter_type="agent", body_json=exact_json.dumps(messages.body_of(serialized_value(record)))
    )
    form = EventForm.from_draft(documents.document(base), base, "id_%s", mode="text")
    head = request.POST.get("head", thread.head)
    rerun = "rerun" in request.POST
    moved = False
    if request.method == "POST" and (form := EventForm(request.POST, base, "id_%s")).is_valid():
        draft = form.draft()
        action = request.POST.get("action")
        reason = form.cleaned_data["reason"]
        if action in ("text", "json"):
            form = EventForm.from_draft(draft, base, "id_%s", mode=action, reason=reason)
        else:
            at = (first if rerun else checkpoint).checkpoint_id
            try:
                with errors_to_form(form, **({"body": "text"} if form.in_text_mode else {})):
                    new_head = corrections.edit_and_fork(
                        request.caller, session, at, record.number, draft[documents.BODY], if_head=head, reason=reason
                    )
                    toasts.success(request, "Forked. The agent resumes from here, and the old branch stays.")
                    return redirect(request, _url("checkpoints", session, at=new_head.checkpoint_id))
            except StaleVersion:
                head = queries.thread_of(session).head
                moved = True
    context = {
        "session": session,
        "form": form,
        "record": record,
        "checkpoint": checkpoint,
        "next": _next_nodes(checkpoint),
        "first": first.checkpoint_id != checkpoint.checkpoint_id and first.next and _next_nodes(first),
        "rerun": rerun,
        "obstacle": forking.fork_blocker(thread, checkpoint),
        "head": head,
        "moved": moved,
        "back": _url("checkpoints", session, at=checkpoint.checkpoint_id),
        "section": "sessions",
    }
    status = 422 if form.errors else 200
    return render_page(request, "langgraph/fork.html", context, status=409 if moved else status)
