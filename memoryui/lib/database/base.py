"""Django's PostgreSQL backend, with prepared statements on request and a health check that needs no round trip.

Behind a pooler in transaction mode it leaves nothing in a session: no setting, prepared statement or open cursor.
"""

import select
from typing import Any

import psycopg
from django.db.backends.postgresql import base, operations
from psycopg.types.datetime import TimestamptzLoader

from memoryui.lib.database import pooling
from memoryui.lib.database.cursors import SpooledCursor
from memoryui.lib.environment import StartupError

NEEDS_DIRECT_CONNECTION = (
    "DATABASE_URL leads to a pooler in transaction mode, which commands and the worker cannot use: "
    "also set MEMORYUI_DIRECT_DATABASE_URL to the same database's URL without the pooler."
)
_CONNECTION_SETTINGS = {
    # Left to choose, PostgreSQL plans some prepared statements anew each time, which costs more than running them.
    "plan_cache_mode": "force_generic_plan",
    # If our machine vanishes, its locks go within a minute. By default PostgreSQL would keep them for two hours.
    "tcp_keepalives_idle": "20s",
    "tcp_keepalives_interval": "5s",
    "tcp_user_timeout": "50s",
    # A worker's connection is idle while a model answers, and must keep its locks meanwhile.
    "idle_session_timeout": "0",
}
# Not a schema that holds another Django project, whose tables would be taken for ours.
_ADD_PGVECTOR_TO_PATH = """
SELECT set_config('search_path', current_setting('search_path') || ', ' || quote_ident(nspname), false)
FROM pg_extension JOIN pg_namespace ON pg_namespace.oid = extnamespace
WHERE extname = 'vector' AND nspname <> ALL (current_schemas(true)) AND current_schema() IS NOT NULL
    AND NOT EXISTS (SELECT FROM pg_class WHERE relnamespace = extnamespace AND relname = 'django_migrations')
"""


class DatabaseOperations(operations.DatabaseOperations):
    def last_executed_query(self, cursor: Any, sql: Any, params: Any) -> str:
        """Returns the SQL for Django's query log, also for a prepared cursor, which does not keep it."""
        return super().last_executed_query(cursor, sql, params) or sql


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = DatabaseOperations
    server_process: int | None = None  # PostgreSQL's id for the session, unless a pooler shares the sessions out.
    is_pooled = False  # Known once the connection is open.
    latest_lock_name = ""  # The advisory lock that was last asked for. PostgreSQL knows only its number.

    def get_connection_params(self) -> dict[str, Any]:
        # The ORM's own cursors bind values in the client, and are never prepared.
        return super().get_connection_params() | {"prepare_threshold": 1}

    def init_connection_state(self) -> None:
        with self.wrap_database_errors:
            try:
                self._prepare_session()
            except BaseException:
                self.close()  # Or it would be used as it is, half prepared.
                raise

    def _prepare_session(self) -> None:
        self._kept_cursors: dict[str, psycopg.RawCursor] = {}
        super().init_connection_state()  # It may set the time zone, which PgBouncer does keep for each client.
        self.server_process = pooling.own_process(self.connection, self.get_connection_params())
        self.is_pooled = self.server_process is None
        if self.is_pooled:
            self.connection.prepare_threshold = None
            return
        statements = [f"SET {name} = '{value}'" for name, value in _CONNECTION_SETTINGS.items()]
        self.connection.execute("; ".join([*statements, _ADD_PGVECTOR_TO_PATH]))

    def require_own_session(self) -> None:
        """Raise StartupError behind a pooler. Call it before leaving anything in the session."""
        self.ensure_connection()
        if self.is_pooled:
            raise StartupError(NEEDS_DIRECT_CONNECTION)

    def chunked_cursor(self) -> Any:
        self.close_if_health_check_failed()
        self.ensure_connection()
        return SpooledCursor(self) if self.is_pooled and self.get_autocommit() else super().chunked_cursor()

    def prepared_cursor(self, *, numbered: bool = False) -> Any:
        """Returns a cursor whose statements PostgreSQL plans once for each connection, unless that is pooled.

        Their text must therefore not vary with the data. With `numbered`, it has `$1`, `$2` in place of `%s`.
        """
        self.close_if_health_check_failed()
        self.ensure_connection()
        with self.wrap_database_errors:
            cursor = psycopg.RawCursor(self.connection) if numbered else psycopg.Cursor(self.connection)
            # Django's loader is in Python, and several times slower. Both give UTC, the connection's zone.
            cursor.adapters.register_loader("timestamptz", TimestamptzLoader)
            return self._prepare_cursor(cursor)  # type: ignore[attr-defined]

    def kept_cursor(self, sql: str) -> Any:
        """Returns the numbered cursor that this connection keeps for one statement. Do not close it.

        psycopg sets up its converters only once for a cursor that runs the same statement again. The cursor holds its
        last parameters and result, so this suits only the few small statements that begin every request.
        """
        self.close_if_health_check_failed()
        self.ensure_connection()
        if sql not in self._kept_cursors:
            self._kept_cursors[sql] = self.prepared_cursor(numbered=True).cursor
        return self._prepare_cursor(self._kept_cursors[sql])  # type: ignore[attr-defined]

    def is_usable(self) -> bool:
        """Checks the connection, and asks the server only after a sign of trouble.

        A server that has ended an idle connection has said so, or closed it. Both make the socket readable.
        """
        if self.connection is None or self.connection.closed:
            return False
        socket = select.poll()
        socket.register(self.connection.fileno(), select.POLLIN)
        if self.errors_occurred or socket.poll(0):
            return super().is_usable()
        return True
