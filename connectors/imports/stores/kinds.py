"""The kinds of store that a space can be connected to, each with how to check, test and import it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from connectors.imports import pipeline
from connectors.imports.langgraph import sources
from connectors.imports.langgraph.importer import DatabaseImport
from connectors.imports.report import Report
from connectors.imports.stores import dynamodb, postgresql, web
from connectors.imports.stores.messages import StoredMessage, conversations
from spaces.models import Space
from teams.access import Caller

Config = dict[str, Any]


@dataclass(frozen=True)
class StoreRead:
    """The arguments of one reading of a store."""

    caller: Caller
    space: Space
    config: Config
    secret: str
    since: float | None  # The time from which on messages are wanted. A store that cannot tell gives them all.
    report: Report
    progress: pipeline.Progress


@dataclass(frozen=True)
class StoreKind(ABC):
    """One kind of store. `check` validates its settings."""

    label: str
    check: Callable[[Config], None]
    address: tuple[str, ...]  # A secret was meant for these settings, and is asked for again when one of them changes.

    @abstractmethod
    def test_connection(self, config: Config, secret: str) -> None:
        """Connect and read a first row. Raises Invalid if that fails."""

    @abstractmethod
    def import_all(self, reading: StoreRead) -> None:
        """Import what the store holds into the space."""


@dataclass(frozen=True)
class _Messages(StoreKind):
    """A store of a Dynamiq agent's messages, which `read` yields."""

    read: Callable[[Config, str, float | None], Iterator[StoredMessage]]

    def test_connection(self, config: Config, secret: str) -> None:
        with closing(self.read(config, secret, None)) as messages:  # type: ignore[type-var]
            next(messages, None)

    def import_all(self, reading: StoreRead) -> None:
        found = conversations(self.read(reading.config, reading.secret, reading.since))
        pipeline.import_conversations(
            reading.caller, lambda: reading.space, found, reading.report, progress=reading.progress
        )


class _Checkpoints(StoreKind):
    """LangGraph's tables in PostgreSQL."""

    def test_connection(self, config: Config, secret: str) -> None:
        with postgresql.connected(config, secret) as database:
            source = sources.Postgresql(database, config)
            for table in source.columns:
                list(source.select("1", table, "LIMIT 1"))

    def import_all(self, reading: StoreRead) -> None:
        with postgresql.connected(reading.config, reading.secret) as database:
            source = sources.Postgresql(database, reading.config)
            DatabaseImport(reading.caller, reading.space, source, reading.report).run(reading.progress)


_DATABASE = ("host", "port", "user", "tls")
_URL = ("url",)
KINDS: dict[str, StoreKind] = {
    "postgresql": _Messages("PostgreSQL", postgresql.check, _DATABASE, postgresql.read),
    "qdrant": _Messages("Qdrant", web.check, _URL, web.read_qdrant),
    "dynamodb": _Messages("DynamoDB", dynamodb.check, ("url", "region", "access_key_id"), dynamodb.read),
    "pinecone": _Messages("Pinecone", web.check, _URL, web.read_pinecone),
    "weaviate": _Messages("Weaviate", web.check, _URL, web.read_weaviate),
    "langgraph": _Checkpoints("LangGraph on PostgreSQL", postgresql.check, _DATABASE),
}
