"""Fills a space with sessions of 50 events, inside `memoryui shell`. Vectors are written with their events."""

from typing import Any

from django.db import connection, transaction

from benchmarks.speed import corpus
from memories.services import verbatim
from recall.models import vector_literal
from recall.services import indexing, vector_indexes
from sessions import hooks
from sessions.models import VERBATIM, Session
from sessions.services import appending, sessions
from sessions.services.events import Emitter
from spaces.models import Space
from spaces.providers import embedders
from teams.access import Caller
from workbench.services import inspection

LENGTH = 50
SESSIONS_PER_USER = 10


def fill(space_id: str, numbers: range) -> None:
    """Adds the sessions with these numbers. Every other one also gives a memory."""
    space = Space.objects.get(id=space_id)
    caller = Caller.worker(space.team_id)
    embedder = embedders.embedder_of(space)

    def with_vectors(session: Any, events: list[Any]) -> Any:
        rows = indexing.passages_of(session, events)
        for row, event in zip(rows.values, events, strict=True):
            row.update(embedded_by=embedder.key, embedding=vector_literal(corpus.embed(event.text).tolist()))
        return rows

    hooks.rows_for_new_events._handlers = [with_vectors]
    connection.cursor().execute("SET synchronous_commit = off")
    for number in numbers:
        user = f"user-{number // SESSIONS_PER_USER}"
        voices = [("user", Emitter("user", user)), ("assistant", Emitter("agent"))] * LENGTH
        items = [
            appending.NewEvent({"role": role, "content": text}, emitter, "message" if at else VERBATIM)
            for at, (text, (role, emitter)) in enumerate(zip(corpus.messages(number, LENGTH), voices, strict=False))
        ]
        with transaction.atomic():
            session = sessions.create_session(space, participant=user, description=f"Ticket {number * 7919:x}")
            verbatim.keep(caller, session, appending.append_events(caller, session, items)[: number // 2 % 2])
        inspection._inspect(Session.objects.get(pk=session.pk))


def index() -> None:
    """Builds the vector index in one go and in memory. A space that grows by use adds to its index row by row."""
    connection.cursor().execute("SET maintenance_work_mem = '3GB'")
    vector_indexes.sync_indexes()
    connection.cursor().execute("VACUUM ANALYZE")
