"""Reads for the mem0 API: memories, their history, entities and jobs. mem0 is given active memories only."""

from collections.abc import Iterator
from typing import Any
from uuid import UUID, uuid5

from django.db.models import Max, Min, QuerySet
from django.db.models.expressions import RawSQL
from django.utils import timezone

from connectors.protocols.base import user_of
from connectors.protocols.mem0 import scopes
from connectors.protocols.mem0.filters import Filter, Row
from connectors.protocols.mem0.models import PROTOCOL, Job
from memories import queries
from memories.models import (
    HELD_ACTIONS,
    UNFINISHED,
    WITHHELD,
    Memory,
    MemoryRevision,
    RunKind,
    RunStatus,
    Source,
    Status,
)
from memories.services.runs import read_so_far
from memoryui.lib import exact_json
from memoryui.lib.database.prepared import any_of
from memoryui.lib.errors import Invalid, NotFound
from memoryui.lib.ids import parse_id
from memoryui.lib.times import to_wire
from sessions.models import Session
from spaces.models import Space

_COLUMNS = ("id", "participant", *scopes.NARROWING, "content", "metadata", "topic")
_TIMES = ("created_at", "updated_at", "expires_on")
_JOB_STATES = {RunStatus.QUEUED: "PENDING", RunStatus.RUNNING: "RUNNING"}


def active(space: Space) -> QuerySet[Memory]:
    """Return a space's active memories, newest first. There are none if long-term memory is off."""
    memories = queries.in_state(Memory.objects.filter(space=space), "active").order_by("-created_at", "id")
    return memories if space.long_term_memory else memories.none()


def parse_memory_id(text: str) -> UUID:
    try:
        return UUID(text)
    except ValueError:
        raise Invalid("A memory id is a UUID.") from None


def get_memory(space: Space, text: str) -> Memory:
    """Return the active memory whose id is `text`, or raise NotFound."""
    if (memory := active(space).filter(id=parse_memory_id(text)).first()) is None:
        raise NotFound(queries.MISSING)
    return memory


def with_ids(ids: list[UUID]) -> QuerySet[Memory]:
    return Memory.objects.filter(any_of("id", RawSQL("%s::uuid[]", [ids])))


def as_row(values: dict[str, Any]) -> Row:
    """Add mem0's `user_id` and `categories` to a memory's column values."""
    categories = [values["topic"]] if values["topic"] else []
    return values | {scopes.USER: user_of(values["participant"]), "categories": categories}


def row_of(memory: Memory) -> Row:
    """Return the row that filters test and `present` shows."""
    return as_row({name: getattr(memory, name) for name in (*_COLUMNS, *_TIMES)})


def matching(memories: QuerySet[Memory], wanted: Filter, *, expired_too: bool) -> Iterator[Row]:
    """Yield the rows of the memories that pass a filter."""
    today = timezone.now().date()
    for row in map(as_row, memories.filter(wanted.narrowing).values(*_COLUMNS, *_TIMES).iterator(2000)):
        if (expired_too or (row["expires_on"] or today) >= today) and wanted.matches(row):
            yield row


def present(row: Row) -> dict[str, Any]:
    """Return a row as mem0's API shows a memory."""
    return {
        "id": str(row["id"]),
        "memory": row["content"],
        **{name: row[name] for name in scopes.IDS},
        "session_id": row["run_id"],
        "metadata": row["metadata"],
        "categories": row["categories"],
        "expiration_date": row["expires_on"] and row["expires_on"].isoformat(),
        "created_at": to_wire(row["created_at"]),
        "updated_at": to_wire(row["updated_at"]),
    }


def history(space: Space, text: str) -> list[dict[str, Any]]:
    """Return a memory's revisions as mem0's history. A deleted memory has one too, unless erased or withheld."""
    wanted = parse_memory_id(text)
    memory = Memory.objects.filter(space=space, id=wanted, awaits_approval=False).first()
    if memory is None or space.erasures.filter(finished_at=None, memory_ids__contains=[wanted]).exists():
        raise NotFound(queries.MISSING)
    if memory.status != Status.KEPT and memory.revisions.filter(action=WITHHELD).exists():
        raise NotFound(queries.MISSING)
    cited = memory.sources.filter(session__deleted_at=None, event__deleted=False).order_by("id")
    messages = [{"role": role, "content": text} for role, text in cited.values_list("event__role", "event__text")[:100]]
    entries = []
    before: MemoryRevision | None = None
    for revision in memory.revisions.exclude(action__in=HELD_ACTIONS).order_by("version"):
        is_gone = revision.action in ("deleted", "rejected", "superseded", "merged")
        if is_gone and before is None:
            continue
        is_same = before and before.content == revision.content and exact_json.same(before.metadata, revision.metadata)
        if is_gone or not is_same:
            event = "UPDATE" if before else "ADD"
            entry = {
                "id": str(uuid5(memory.id, str(revision.version))),
                "memory_id": str(memory.id),
                "event": "DELETE" if is_gone else event,
                "old_memory": before and before.content,
                "new_memory": None if is_gone else revision.content,
                "input": messages,
                "user_id": user_of(memory.participant),
                "metadata": revision.metadata,
            }
            entries.append(entry | dict.fromkeys(("created_at", "updated_at"), to_wire(revision.written_at)))
        before = None if is_gone else revision
    return entries


def own_sessions(space: Space) -> QuerySet[Session]:
    """Return the live sessions that came by this protocol."""
    return space.session_set.filter(protocol=PROTOCOL, deleted_at=None).defer("metadata")


def entities(space: Space) -> list[dict[str, Any]]:
    """Return every user, agent, app and run that has a memory, or a session that came by this protocol."""
    kept = Memory.objects.filter(space=space, status=Status.KEPT).values("participant", *scopes.NARROWING)
    spans = [
        (row | {scopes.USER: user_of(row["participant"])}, row["first"], row["last"])
        for row in kept.annotate(first=Min("created_at"), last=Max("updated_at"))
    ]
    spans += [(scopes.ids_of(each), each.created_at, each.active_at) for each in own_sessions(space)]
    found: dict[tuple[str, str], Any] = {}
    for ids, first, last in spans:
        for key in ((name.removesuffix("_id"), ids[name]) for name in scopes.IDS if ids[name]):
            earliest, latest = found.get(key, (first, last))
            found[key] = (min(earliest, first), max(latest, last))
    return [
        {"id": str(uuid5(space.id, ascii((kind, name)))), "name": name, "type": kind, "owner": str(space.team_id)}
        | {"metadata": {}, "created_at": to_wire(first), "updated_at": to_wire(last)}
        for (kind, name), (first, last) in sorted(found.items())
    ]


def results_of(space: Space, job: Job) -> list[dict[str, Any]]:
    """Return the active memories that cite the events of an add, in the order of those events."""
    cited = Source.objects.filter(
        session=job.session_id, sequence__gte=job.first_sequence, sequence__lt=job.next_sequence
    )
    texts = dict(active(space).filter(id__in=cited.values("memory")).values_list("id", "content"))
    in_order = dict.fromkeys(cited.order_by("sequence", "start").values_list("memory", flat=True))
    return [
        {"id": str(key), "event": "ADD", "memory": texts[key], "data": {"memory": texts[key]}}
        for key in in_order
        if key in texts
    ]


def job_status(space: Space, text: str) -> dict[str, Any]:
    """Return the status of the job whose id is `text`, with its memories once it has succeeded."""
    missing = "There is no such event. One is kept for 7 days."
    job = Job.objects.filter(space=space, id=parse_id(text, missing)).select_related("session").first()
    if job is None:
        raise NotFound(missing)
    status = "SUCCEEDED"
    error = None
    updated_at = job.created_at
    if job.is_queued and job.session:
        # The run first: if it ends between the two reads, the second knows.
        run = job.session.runs.filter(kind=RunKind.AGENT, status__in=UNFINISHED).first()
        if read_so_far(job.session) < job.next_sequence:
            status = _JOB_STATES.get(RunStatus(run.status), "FAILED") if run else "FAILED"
            error = run.failure if run else "The extraction was cancelled."
            updated_at = (run and run.finished_at) or updated_at
    return {
        "id": str(job.id),
        "event_type": job.kind,
        "status": status,
        "results": results_of(space, job) if status == "SUCCEEDED" and job.session else [],
        "error": error,
        "created_at": to_wire(job.created_at),
        "updated_at": to_wire(updated_at),
    }
