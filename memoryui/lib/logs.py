"""Log formatters, plain and JSON, that keep users' content, keys and tokens out of the logs."""

import json
import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)  # In the worker, the task's id.


class PrivateFormatter(logging.Formatter):
    """Formats a record without the parts that could hold private data.

    It names a route and not its path, which can hold a token. It leaves out an exception's text, which can quote data.
    """

    def format(self, record: logging.LogRecord) -> str:
        return super().format(self._scrubbed(record))

    def formatMessage(self, record: logging.LogRecord) -> str:
        return super().formatMessage(record) + (f" [{request_id.get()}]" if request_id.get() else "")

    def _scrubbed(self, record: logging.LogRecord) -> logging.LogRecord:
        record = logging.makeLogRecord({**record.__dict__, "exc_text": None})
        if request := getattr(record, "request", None):
            match = getattr(request, "resolver_match", None)
            status = getattr(record, "status_code", "failed")
            record.msg = "%s /%s: %s"
            record.args = (request.method, match.route if match else "…", status)
        elif record.name == "celery.app.trace" and record.levelno >= logging.ERROR:
            record.msg = "Task %s failed"
            record.args = (getattr(record, "data", {}).get("name"),)
        elif record.name == "celery.beat" and str(record.msg).startswith("Message Error"):
            # Two stacks for each task that is due, for as long as the broker is away.
            record.msg = "The beat could not reach the broker."
            record.args = ()
            record.exc_info = None
        return record

    def formatException(self, info: Any) -> str:
        parts: list[str] = []
        error = info[1]
        while error is not None and len(parts) < 5:
            frames = "".join(traceback.format_tb(error.__traceback__ or info[2]))
            parts.append(f"{frames}{type(error).__module__}.{type(error).__qualname__}")
            error = error.__cause__
        return "\nwhich was caused by:\n".join(parts)


class JsonFormatter(PrivateFormatter):
    """Formats a record as one line of JSON, with the same parts left out."""

    def format(self, record: logging.LogRecord) -> str:
        record = self._scrubbed(record)
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
            **getattr(record, "facts", {}),
        }
        return json.dumps({name: value for name, value in line.items() if value is not None})
