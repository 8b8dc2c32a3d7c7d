"""Builds HNSW indexes for a space's events and for its memories, once an exact scan of them is too slow."""

from django.db import connection
from psycopg import sql

from memoryui.lib.database import locks
from recall import queries
from recall.models import Passage
from spaces.models import Space
from spaces.providers import embedders

EXACT_UP_TO = 10_000
SEARCH_SETTINGS = "SET LOCAL hnsw.ef_search = 400; SET LOCAL hnsw.iterative_scan = relaxed_order"
_PREFIX = "passage_vectors_"


def _index_name(space: Space, key: int, of_events: bool) -> str:
    return f"{_PREFIX}{space.id.hex}_{key}{'' if of_events else '_m'}"


def sync_indexes() -> None:
    """Create the indexes that spaces now need, and drop those that are unused or invalid."""
    with locks.advisory_lock("vector indexes", wait=False) as acquired, connection.cursor() as cursor:
        if not acquired:
            return
        cursor.execute(
            "SELECT relname, indisvalid FROM pg_index JOIN pg_class ON oid = indexrelid"
            " WHERE indrelid = 'recall_passage'::regclass AND starts_with(relname, %s)",
            [_PREFIX],
        )
        existing = dict(cursor.fetchall())
        spaces = Space.objects.filter(deleted_at=None)
        wanted = {
            _index_name(space, embedder.key, of_events): (space, embedder.key, of_events)
            for space in spaces
            if (embedder := embedders.embedder_of(space))
            for of_events in (True, False)
        }
        for name, is_valid in list(existing.items()):
            if name not in wanted or not is_valid:  # An interrupted build leaves an invalid one.
                cursor.execute(sql.SQL("DROP INDEX CONCURRENTLY {}").format(sql.Identifier(name)).as_string())
                del existing[name]
        for name, (space, key, of_events) in wanted.items():
            embedded = Passage.objects.filter(space=space, embedded_by=key, memory__isnull=of_events)
            if name not in existing and embedded[EXACT_UP_TO:].exists() and (length := queries.dimensions(space, key)):
                statement = sql.SQL(
                    "CREATE INDEX CONCURRENTLY {} ON recall_passage"
                    " USING hnsw ((embedding::halfvec({})) halfvec_ip_ops)"
                    # With the defaults, many texts on one topic form an island that a search often cannot reach.
                    " WITH (m = 24, ef_construction = 200) WHERE space_id = {} AND embedded_by = {}"
                    f" AND memory_id IS {'NULL' if of_events else 'NOT NULL'}"
                )
                cursor.execute(statement.format(sql.Identifier(name), length, space.id, key).as_string())
