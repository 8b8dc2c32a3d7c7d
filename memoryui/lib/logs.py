"""Logs that hold no content, key or token."""

import logging
import traceback
from typing import Any


class PrivateFormatter(logging.Formatter):
    """Names a route and not its path, which can hold a token. Leaves out an exception's text, which can quote data."""

    def format(self, record: logging.LogRecord) -> str:
        record = logging.makeLogRecord({**record.__dict__, "exc_text": None})
        if request := getattr(record, "request", None):
            match = getattr(request, "resolver_match", None)
            status = getattr(record, "status_code", "failed")
            record.msg, record.args = "%s /%s: %s", (request.method, match.route if match else "…", status)
        elif record.name == "celery.app.trace" and record.levelno >= logging.ERROR:
            record.msg, record.args = "Task %s failed", (getattr(record, "data", {}).get("name"),)
        return super().format(record)

    def formatException(self, info: Any) -> str:
        parts: list[str] = []
        error = info[1]
        while error is not None and len(parts) < 5:
            frames = "".join(traceback.format_tb(error.__traceback__ or info[2]))
            parts.append(f"{frames}{type(error).__module__}.{type(error).__qualname__}")
            error = error.__cause__
        return "\nwhich was caused by:\n".join(parts)
