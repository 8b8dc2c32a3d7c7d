"""An HNSW index for each space that has grown past what an exact scan handles well. Small spaces pay for none."""

from django.db import connection
from psycopg import sql

from memoryui.lib import locks
from recall import queries
from recall.models import Passage
from spaces import embedders
from spaces.models import Space

EXACT_UP_TO = 10_000
SEARCH_SETTINGS = "SET LOCAL hnsw.ef_search = 200; SET LOCAL hnsw.iterative_scan = relaxed_order"
_PREFIX = "passage_vectors_"


def _name(space: Space, key: int) -> str:
    return f"{_PREFIX}{space.id.hex}_{key}"


def bring_up_to_date() -> None:
    with locks.held("vector indexes", wait=False) as ours, connection.cursor() as cursor:
        if not ours:
            return
        cursor.execute(
            "SELECT relname, indisvalid FROM pg_index JOIN pg_class ON oid = indexrelid"
            " WHERE indrelid = 'recall_passage'::regclass AND starts_with(relname, %s)",
            [_PREFIX],
        )
        existing = dict(cursor.fetchall())
        spaces = Space.objects.filter(deleted_at=None)
        wanted = {
            _name(space, each.key): (space, each.key) for space in spaces if (each := embedders.embedder_of(space))
        }
        for name, is_valid in list(existing.items()):
            if name not in wanted or not is_valid:  # An interrupted build leaves an invalid one.
                cursor.execute(sql.SQL("DROP INDEX CONCURRENTLY {}").format(sql.Identifier(name)).as_string())
                del existing[name]
        for name, (space, key) in wanted.items():
            embedded = Passage.objects.filter(space=space, embedded_by=key)
            if name not in existing and embedded[EXACT_UP_TO:].exists() and (length := queries.dimensions(space, key)):
                statement = sql.SQL(
                    "CREATE INDEX CONCURRENTLY {} ON recall_passage"
                    " USING hnsw ((embedding::halfvec({})) halfvec_ip_ops) WHERE space_id = {} AND embedded_by = {}"
                )
                cursor.execute(statement.format(sql.Identifier(name), length, space.id, key).as_string())
