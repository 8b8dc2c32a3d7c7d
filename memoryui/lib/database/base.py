"""Django's PostgreSQL backend, with prepared statements on request and a health check that needs no round trip."""

import select
from typing import Any

import psycopg
from django.db.backends.postgresql import base, operations

_SESSION = {
    # Left to choose, PostgreSQL plans some prepared statements anew each time, which costs more than running them.
    "plan_cache_mode": "force_generic_plan",
    # If our machine vanishes, its locks go within a minute. By default PostgreSQL would keep them for two hours.
    "tcp_keepalives_idle": "20s",
    "tcp_keepalives_interval": "5s",
    "tcp_user_timeout": "50s",
}


class DatabaseOperations(operations.DatabaseOperations):
    def last_executed_query(self, cursor: Any, sql: Any, params: Any) -> str:
        return super().last_executed_query(cursor, sql, params) or sql


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = DatabaseOperations

    def get_connection_params(self) -> dict[str, Any]:
        # The ORM's own cursors bind values in the client, and are never prepared.
        return super().get_connection_params() | {"prepare_threshold": 1}

    def init_connection_state(self) -> None:
        super().init_connection_state()
        self.connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in _SESSION.items()))

    def prepared_cursor(self) -> Any:
        """PostgreSQL plans each of its statements once for a connection, so their text must not vary with the data."""
        self.close_if_health_check_failed()
        self.ensure_connection()
        with self.wrap_database_errors:
            return self._prepare_cursor(psycopg.Cursor(self.connection))  # type: ignore[attr-defined]

    def is_usable(self) -> bool:
        """A server that has ended an idle connection has said so, or closed it. Both make the socket readable."""
        if self.connection is None or self.connection.closed:
            return False
        socket = select.poll()
        socket.register(self.connection.fileno(), select.POLLIN)
        return not (self.errors_occurred or socket.poll(0)) or super().is_usable()
