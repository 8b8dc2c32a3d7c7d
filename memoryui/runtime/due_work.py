"""Tells the beat which tasks have nothing to do, without running them.

A task that is listed here needs every kind of row that gives it work, by a condition that an index answers. A condition
that is too wide costs a run in vain, and one that is too narrow delays the work until the beat sends the task anyway.
"""

from functools import cache
from typing import Any

from django.db import connection
from django.db.models import QuerySet
from django.db.models.functions import Now

from connectors.imports.models import Import, Store
from memories.models import QueuedSession, Run, SpaceExtraction
from memories.queries import runs_enabled
from memories.services import budget_waits
from memoryui.lib.database.prepared import fetch
from privacy.models import Erasure
from recall import queries as recall_queries
from sessions.models import Figure, Session
from sessions.services import rederiving
from spaces.models import Space


def _due(rows: QuerySet[Any], column: str = "due_at") -> QuerySet[Any]:
    """Return the rows whose time has come. The order makes PostgreSQL read the index, whatever its statistics say."""
    return rows.filter(**{f"{column}__lte": Now()}).order_by(column)


def _rows_by_task() -> dict[str, list[QuerySet[Any]]]:
    sessions = Session.objects.all()
    return {
        "sessions.tasks.run_due_strategies": [_due(sessions)],
        "sessions.tasks.purge_trash": [_due(sessions, "purge_at")],
        "sessions.tasks.renew_figures": [_due(Figure.objects.all())],
        "sessions.tasks.rederive_sessions": [sessions.filter(rederiving.OUTDATED).order_by("active_at")],
        "workbench.tasks.inspect_sessions": [sessions.filter(unchecked=True).order_by("active_at")],
        "memories.tasks.run_due": [
            _due(Run.objects.filter(runs_enabled())),
            QueuedSession.objects.filter(due_at__lte=Now(), space__deleted_at=None, space__long_term_memory=True),
            SpaceExtraction.objects.filter(is_searching=True, space__deleted_at=None),
            budget_waits.waiting_runs().filter(due_at__gt=Now()).order_by("due_at"),
        ],
        "spaces.tasks.purge_deleted_spaces": [Space.objects.exclude(deleted_at=None).order_by("deleted_at")],
        "connectors.imports.tasks.run_imports": [
            Import.objects.filter(finished_at=None, confirmed=True).order_by("created_at"),
            Import.objects.filter(undo_asked_at__isnull=False, undone_at=None),
        ],
        "connectors.imports.tasks.read_due_stores": [_due(Store.objects.filter(space__deleted_at=None))],
        "privacy.tasks.carry_out_erasures": [Erasure.objects.filter(finished_at=None).order_by("requested_at")],
    }


def _has_rows(rows: QuerySet[Any]) -> str:
    """Return an SQL condition. Its values are written out, or a prepared plan could not use a partial index."""
    sql, values = rows.values("pk")[:1].query.sql_with_params()
    return f"({connection.ops.compose_sql(sql, values)}) IS NOT NULL"  # type: ignore[attr-defined]


@cache
def _conditions() -> dict[str, str]:
    return {task: " OR ".join(map(_has_rows, querysets)) for task, querysets in _rows_by_task().items()}


def idle_tasks() -> set[str]:
    """Return the names of the listed tasks that would find no work now."""
    [answers] = fetch(f"SELECT {', '.join(_conditions().values())}", None)
    return {name for name, has_work in zip(_conditions(), answers, strict=True) if not has_work}


def idle_embedding_tasks() -> set[str]:
    """Like `idle_tasks`, for the two tasks that compute vectors. It looks into every space, so its cost grows."""
    is_local = recall_queries.spaces_behind().values()
    has_work = {"recall.tasks.embed_locally": any(is_local), "recall.tasks.embed_remotely": not all(is_local)}
    return {name for name, answer in has_work.items() if not answer}
