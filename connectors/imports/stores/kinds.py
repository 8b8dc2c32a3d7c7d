"""The stores that a space can be connected to."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from connectors.imports import pipeline
from connectors.imports.langgraph import sources
from connectors.imports.langgraph.importer import Copy
from connectors.imports.report import Report
from connectors.imports.stores import dynamodb, postgresql, web
from connectors.imports.stores.messages import Stored, conversations
from spaces.models import Space
from teams.access import Caller

Config = dict[str, Any]


@dataclass(frozen=True)
class StoreRead:
    caller: Caller
    space: Space
    config: Config
    secret: str
    since: float | None  # The time from which on messages are wanted. A store that cannot tell gives them all.
    report: Report
    progress: pipeline.Progress


@dataclass(frozen=True)
class Kind(ABC):
    label: str
    check: Callable[[Config], None]
    address: tuple[str, ...]  # A secret was meant for these settings, and is asked for again when one of them changes.

    @abstractmethod
    def try_out(self, config: Config, secret: str) -> None: ...

    @abstractmethod
    def take(self, reading: StoreRead) -> None: ...


@dataclass(frozen=True)
class _Messages(Kind):
    read: Callable[[Config, str, float | None], Iterator[Stored]]

    def try_out(self, config: Config, secret: str) -> None:
        with closing(self.read(config, secret, None)) as messages:  # type: ignore[type-var]
            next(messages, None)

    def take(self, reading: StoreRead) -> None:
        found = conversations(self.read(reading.config, reading.secret, reading.since))
        pipeline.import_conversations(
            reading.caller, lambda: reading.space, found, reading.report, progress=reading.progress
        )


class _Checkpoints(Kind):
    def try_out(self, config: Config, secret: str) -> None:
        with postgresql.connected(config, secret) as database:
            source = sources.Postgresql(database, config)
            for table in source.columns:
                list(source.select("1", table, "LIMIT 1"))

    def take(self, reading: StoreRead) -> None:
        with postgresql.connected(reading.config, reading.secret) as database:
            source = sources.Postgresql(database, reading.config)
            Copy(reading.caller, reading.space, source, reading.report).run(reading.progress)


_DATABASE = ("host", "port", "user", "tls")
_URL = ("url",)
KINDS: dict[str, Kind] = {
    "postgresql": _Messages("PostgreSQL", postgresql.check, _DATABASE, postgresql.read),
    "qdrant": _Messages("Qdrant", web.check, _URL, web.read_qdrant),
    "dynamodb": _Messages("DynamoDB", dynamodb.check, ("url", "region", "access_key_id"), dynamodb.read),
    "pinecone": _Messages("Pinecone", web.check, _URL, web.read_pinecone),
    "weaviate": _Messages("Weaviate", web.check, _URL, web.read_weaviate),
    "langgraph": _Checkpoints("LangGraph on PostgreSQL", postgresql.check, _DATABASE),
}
