"""The stores that a space can be connected to."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from connectors.stores import dynamodb, postgresql, web
from connectors.stores.messages import Stored

Config = dict[str, Any]


@dataclass(frozen=True)
class Kind:
    label: str
    check: Callable[[Config], None]
    # Takes the secret, and the time from which on messages are wanted. A store that cannot tell gives them all.
    read: Callable[[Config, str, float | None], Iterator[Stored]]
    # A secret was meant for these settings, and is asked for again when one of them changes.
    address: tuple[str, ...] = ("url",)


KINDS = {
    "postgresql": Kind("PostgreSQL", postgresql.check, postgresql.read, ("host", "port", "user", "tls")),
    "qdrant": Kind("Qdrant", web.check, web.read_qdrant),
    "dynamodb": Kind("DynamoDB", dynamodb.check, dynamodb.read, ("url", "region", "access_key_id")),
    "pinecone": Kind("Pinecone", web.check, web.read_pinecone),
    "weaviate": Kind("Weaviate", web.check, web.read_weaviate),
}
