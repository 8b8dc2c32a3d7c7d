"""Django's PostgreSQL backend, with prepared statements on request and a health check that needs no round trip."""

import select
from typing import Any

import psycopg
from django.db.backends.postgresql import base, operations

_CONNECTION_SETTINGS = {
    # Left to choose, PostgreSQL plans some prepared statements anew each time, which costs more than running them.
    "plan_cache_mode": "force_generic_plan",
    # If our machine vanishes, its locks go within a minute. By default PostgreSQL would keep them for two hours.
    "tcp_keepalives_idle": "20s",
    "tcp_keepalives_interval": "5s",
    "tcp_user_timeout": "50s",
}


class DatabaseOperations(operations.DatabaseOperations):
    def last_executed_query(self, cursor: Any, sql: Any, params: Any) -> str:
        """Returns the SQL for Django's query log, also for a prepared cursor, which does not keep it."""
        return super().last_executed_query(cursor, sql, params) or sql


class DatabaseWrapper(base.DatabaseWrapper):
    ops_class = DatabaseOperations

    def get_connection_params(self) -> dict[str, Any]:
        # The ORM's own cursors bind values in the client, and are never prepared.
        return super().get_connection_params() | {"prepare_threshold": 1}

    def init_connection_state(self) -> None:
        super().init_connection_state()
        statements = [f"SET {name} = '{value}'" for name, value in _CONNECTION_SETTINGS.items()]
        self.connection.execute("; ".join(statements))

    def prepared_cursor(self) -> Any:
        """Returns a cursor whose statements PostgreSQL plans once for each connection.

        Their text must therefore not vary with the data.
        """
        self.close_if_health_check_failed()
        self.ensure_connection()
        with self.wrap_database_errors:
            return self._prepare_cursor(psycopg.Cursor(self.connection))  # type: ignore[attr-defined]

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
