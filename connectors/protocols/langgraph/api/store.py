"""The API view and serializers for `MemoryUIStore`, the LangGraph store. One request carries a batch of operations."""

import math
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.langgraph import items
from connectors.protocols.langgraph.api import fields
from connectors.protocols.langgraph.api.saver import TAGS
from connectors.protocols.langgraph.models import Item
from connectors.protocols.langgraph.services import in_flight, store
from memoryui.lib.api.fields import (
    BoundedListField,
    JsonObjectField,
    StrictBooleanField,
    StrictChoiceField,
    StrictIntegerField,
    TextField,
    read_body,
)
from memoryui.lib.errors import error_location
from memoryui.lib.times import to_wire
from sessions.api.access import SpaceAPIView, space_for
from spaces.models import Space
from teams.access import require_role
from teams.api_auth import caller_of
from teams.models import Role

_MAX_NUMBER = 10**6


class _Label(TextField):
    def to_internal_value(self, data: Any) -> str:
        if "." in super().to_internal_value(data):
            raise serializers.ValidationError("A label cannot hold a full stop.")
        return data


def _check_operators(wanted: Any) -> None:
    if isinstance(wanted, dict) and any(key.startswith("$") for key in wanted):
        if not wanted.keys() <= {*items.OPERATORS}:
            raise serializers.ValidationError(f"The operators are {', '.join(items.OPERATORS)}.")
    elif isinstance(wanted, dict | list):
        for each in wanted.values() if isinstance(wanted, dict) else wanted:
            _check_operators(each)


class StoreRead(serializers.Serializer):
    op = StrictChoiceField(["get", "search", "namespaces"])
    namespace = BoundedListField(child=_Label(), default=list, help_text="For a search, a prefix.")
    key = TextField(allow_blank=True, default="")
    filter = fields.MetadataField(default=None, allow_null=True)
    query = TextField(allow_blank=True, allow_null=True, default=None)
    prefixes = BoundedListField(child=BoundedListField(child=_Label()), default=list)
    suffixes = BoundedListField(child=BoundedListField(child=_Label()), default=list)
    maxDepth = StrictIntegerField(min_value=0, max_value=_MAX_NUMBER, allow_null=True, default=None)
    offset = StrictIntegerField(min_value=0, max_value=_MAX_NUMBER, default=0)
    limit = StrictIntegerField(min_value=0, max_value=_MAX_NUMBER, default=10)
    refreshTtl = StrictBooleanField(default=True)

    def validate_filter(self, wanted: Any) -> Any:
        _check_operators([*(wanted or {}).values()])
        return wanted


class StorePut(serializers.Serializer):
    namespace = BoundedListField(child=_Label())
    key = TextField(allow_blank=True)
    value = JsonObjectField(allow_null=True, help_text="Null deletes.")
    participant = fields.participant_field()
    index = BoundedListField(
        child=TextField(allow_blank=True), required=False, allow_null=True, help_text="Empty: a query does not rank it."
    )
    ttl = serializers.FloatField(min_value=0, max_value=10**8, required=False, allow_null=True, help_text="In minutes.")

    def validate_ttl(self, ttl: float | None) -> float | None:
        if ttl is not None and math.isnan(ttl):
            raise serializers.ValidationError("Expected a number of minutes.")
        return ttl


class StoreBatch(serializers.Serializer):
    reads = BoundedListField(
        child=StoreRead(), max_length=1000, default=list, help_text="Answered before any put is made."
    )
    puts = BoundedListField(child=StorePut(), max_length=1000, default=list)
    runSeconds = fields.RunSecondsField()


def _as_put(data: dict[str, Any]) -> store.Put:
    if data.get("index") == []:  # This is how the client sends LangGraph's `index=False`.
        data = data | {"index": False}
    return store.Put(**data)


def _present(item: Item, score: float | None) -> dict[str, Any]:
    times = {"createdAt": to_wire(item.memory.created_at), "updatedAt": to_wire(item.memory.updated_at)}
    return {"namespace": item.namespace, "key": item.key, "value": items.value_of(item), "score": score, **times}


def _run_read(space: Space, read: dict[str, Any]) -> list[Any]:
    """Return the results of one get, search or listing of namespaces."""
    offset = read["offset"]
    limit = read["limit"]
    if read["op"] == "namespaces":
        conditions = [("prefix", pattern) for pattern in read["prefixes"]]
        conditions += [("suffix", pattern) for pattern in read["suffixes"]]
        return items.namespaces(space, conditions, read["maxDepth"])[offset : offset + limit]
    if read["op"] == "get":
        at_address = items.readable(space).filter(address_hash=items.address_of(read["namespace"], read["key"]))
        found: list[tuple[Item, float | None]] = [(item, None) for item in at_address]
    else:
        found = items.search(space, read["namespace"], read["filter"], read["query"], offset, limit) if limit else []
    if read["refreshTtl"]:
        store.renew(item for item, _ in found)
    return [_present(*each) for each in found]


@extend_schema(tags=TAGS)
class Batch(SpaceAPIView):
    @extend_schema(operation_id="storeBatch", request=StoreBatch, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request, space_id: str) -> Response:
        """Reading needs the viewer role, and putting the editor's."""
        space = space_for(request, Role.VIEWER, space_id)
        data = read_body(request, StoreBatch)
        puts = [_as_put(each) for each in data["puts"]]
        for position, put in enumerate(puts):
            require_role(Role(space.role), Role.EDITOR)
            with error_location("puts", position):
                store.check(put)
        results = [_run_read(space, read) for read in data["reads"]]
        for put in puts:
            in_flight.put_item(caller_of(request), space, put, data["runSeconds"])
        return Response({"results": results})
