"""Between Python's names and the wire's. Only top-level keys are renamed: users' JSON is never touched."""

import dataclasses
import re
import time
from collections.abc import Callable
from datetime import datetime
from enum import Enum
from typing import Any, ClassVar, TypeVar

from memoryui_client._transport import Connection


class Omitted(Enum):
    """An argument that was not passed, where None means "clear it"."""

    OMITTED = "omitted"


OMITTED = Omitted.OMITTED
T = TypeVar("T", bound="Remote")


def camel(name: str) -> str:
    return re.sub(r"_([a-z])", lambda match: match[1].upper(), name)


def passed(**arguments: Any) -> dict[str, Any]:
    return {
        camel(name): value.isoformat() if isinstance(value, datetime) else value
        for name, value in arguments.items()
        if value is not OMITTED
    }


def present(**arguments: Any) -> dict[str, Any]:
    return passed(**{name: value for name, value in arguments.items() if value is not None})


class Remote:
    """A dataclass whose fields come from a reply. Those that end in `_at` are times."""

    _wire_names: ClassVar[dict[str, str]] = {}
    _connection: Connection

    @classmethod
    def _read(cls: type[T], connection: Connection, data: dict[str, Any]) -> T:
        instance = cls.__new__(cls)
        instance._connection = connection
        instance._refresh(data)
        return instance

    @classmethod
    def _read_page(cls: type[T], connection: Connection, page: dict[str, Any]) -> list[T]:
        return [cls._read(connection, item) for item in page["items"]]

    def _poll(self, has_ended: Callable[[], bool], timeout: float, *path: str) -> None:
        deadline = time.monotonic() + timeout
        while not has_ended():
            if time.monotonic() > deadline:
                raise TimeoutError(f"{type(self).__name__} {path[-1]} has not ended after {timeout:g} seconds.")
            time.sleep(0.25)
            self._refresh(self._connection.call("GET", *path))

    def _refresh(self, data: dict[str, Any]) -> None:
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = data.get(self._wire_names.get(field.name, camel(field.name)))
            if field.name.endswith("_at") and value is not None:
                value = datetime.fromisoformat(value.replace("Z", "+00:00"))
            setattr(self, field.name, value)
