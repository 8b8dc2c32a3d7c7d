"""Add, and all that is done to memories by their ids or by a filter."""

from typing import Any
from uuid import uuid5

from django.db import transaction
from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.mem0 import filters, queries
from connectors.protocols.mem0.api import serializers
from connectors.protocols.mem0.api.base import View, outcome
from connectors.protocols.mem0.scopes import IDS
from connectors.protocols.mem0.services import adding, deleting
from memories.models import Memory
from memories.services import agent_writes, memories, writing
from memoryui.lib.api.codecs import InvalidInput
from memoryui.lib.api.fields import read_body
from memoryui.lib.errors import Invalid
from memoryui.lib.times import to_wire
from spaces.models import Space
from teams.api_auth import caller_of
from teams.models import Role

_INSTRUCTIONS = {"custom_instructions": "", "includes": "Keep only this: ", "excludes": "Leave this out: "}
_IGNORED = ("org_id", "project_id")


def _ids(asked: dict[str, Any]) -> dict[str, str]:
    inside = dict(asked.get("filters") or {})
    for part in inside["AND"] if isinstance(inside.get("AND"), list) else ():
        inside |= part if isinstance(part, dict) else {}
    shape = serializers.Ids(data=inside)
    if not shape.is_valid():
        raise InvalidInput({"filters": shape.errors}, "body")
    ids = {name: value for name in IDS if (value := asked.get(name) or shape.validated_data.get(name))}
    if not ids or filters.ANY in ids.values():
        raise Invalid(f'An add needs at least one of {", ".join(IDS)}, and none may be "*".')
    return ids


class Add(View):
    def post(self, request: Request, **_: str) -> Response:
        space = self.space(Role.EDITOR)
        asked = read_body(request, serializers.Add)
        at = asked.get("timestamp")
        until = asked.get("expiration_date")
        options = {"metadata": asked.get("metadata"), "immutable": asked.get("immutable")}
        options |= {"timestamp": at and to_wire(at), "expiration_date": until and until.isoformat()}
        add = adding.Add(
            _ids(asked),
            asked["messages"],
            asked.get("infer") is not False,
            {name: value for name, value in options.items() if value},
            at,
            "\n".join(opening + asked[name] for name, opening in _INSTRUCTIONS.items() if asked.get(name)),
        )
        job = adding.add_messages(caller_of(request), space, add)
        results = [] if job.is_queued else queries.results_of(space, job)
        note = "Memories are being extracted." if job.is_queued else "" if results else "None became a memory."
        status = "PENDING" if job.is_queued else "SUCCEEDED"
        message = f"The messages are stored. {note}".strip()
        return Response({"message": message, "status": status, "event_id": str(job.id), "results": results})


class Memories(Add):
    def delete(self, request: Request, **_: str) -> Response:
        space = self.space(Role.EDITOR)
        parts = []
        given = [
            (name, each) for name, values in request.query_params.lists() for each in values if name not in _IGNORED
        ]
        for name, text in given:
            if name not in (*IDS, "filters", "metadata"):
                raise Invalid(f"{name[:80]} is no parameter of this route. Nothing was deleted.")
            value = text if name in IDS else filters.from_query(text)
            parts.append(filters.parse(value if name == "filters" else {name: value}, to_delete=True))
        if not parts or not all(part.fields for part in parts):
            raise Invalid("Give a filter that is not empty. Nothing was deleted.")
        is_everything = sorted(given) == sorted((name, filters.ANY) for name in IDS)
        job, held = deleting.delete_matching(caller_of(request), space, filters.every([] if is_everything else parts))
        return Response({"message": outcome("The memories are deleted.", held), "event_id": str(job.id)})


class OneMemory(View):
    def get(self, request: Request, memory_id: str, **_: str) -> Response:
        return Response(queries.present(queries.row_of(queries.get_memory(self.space(Role.VIEWER), memory_id))))

    def put(self, request: Request, memory_id: str, **_: str) -> Response:
        memory = queries.get_memory(self.space(Role.EDITOR), memory_id)
        change = read_body(request, serializers.Change)
        if not change:
            raise Invalid("Send at least one of text, metadata, timestamp and expiration_date.")
        memory, is_held = agent_writes.change(caller_of(request), memory, **change)
        reply = queries.present(queries.row_of(memory))
        return Response(reply | {"message": outcome("", 1)} if is_held else reply)

    def delete(self, request: Request, memory_id: str, **_: str) -> Response:
        caller = caller_of(request)
        memory = queries.get_memory(self.space(Role.EDITOR), memory_id)
        if request.query_params.get("delete_linked", "").lower() != "true":
            return Response({"message": outcome("The memory is deleted.", agent_writes.delete(caller, [memory]))})
        earlier = deleting.predecessors_of(memory)
        with transaction.atomic():
            held = agent_writes.delete(caller, [memory])
            if not held:
                agent_writes.delete(caller, earlier)
        message = outcome("The memory is deleted.", held)
        return Response({"message": message, "cascade_count": 0 if held else len(earlier)})


class History(View):
    def get(self, request: Request, memory_id: str, **_: str) -> Response:
        return Response(queries.history(self.space(Role.VIEWER), memory_id))


def _locked(space: Space, items: list[dict[str, Any]]) -> list[Memory]:
    found = [queries.get_memory(space, item.pop("memory_id")) for item in items]
    writing.lock_participants(space.id, [each.participant for each in found])
    return found


class Batch(View):
    @transaction.atomic
    def put(self, request: Request, **_: str) -> Response:
        space = self.space(Role.EDITOR)
        items = read_body(request, serializers.Changes)["memories"]
        held = 0
        for memory, change in zip(_locked(space, items), items, strict=True):
            held += agent_writes.change(caller_of(request), memory, **change)[1]
        return Response({"message": outcome(f"Updated {len(items)} memories.", held)})

    @transaction.atomic
    def delete(self, request: Request, **_: str) -> Response:
        space = self.space(Role.EDITOR)
        items = read_body(request, serializers.Names)["memories"]
        doomed = dict.fromkeys(_locked(space, items))
        held = agent_writes.delete(caller_of(request), doomed)
        return Response({"message": outcome(f"Deleted {len(doomed)} memories.", held)})


class Feedback(View):
    def post(self, request: Request, **_: str) -> Response:
        space = self.space(Role.EDITOR)
        given = read_body(request, serializers.Feedback)
        verdict = (given["feedback"] or "Withdrawn").replace("_", " ").capitalize()
        memory = queries.get_memory(space, given.pop("memory_id"))
        memory = memories.rate_memory(
            caller_of(request), memory, ": ".join(filter(None, [verdict, given["feedback_reason"]]))
        )
        return Response({"id": str(uuid5(memory.id, str(memory.version))), **given})
