"""REST API views and serializers for memories and their revisions."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from memories import models, queries
from memories.extractors.base import MAX_CONTENT
from memories.services import memories
from memoryui.lib.api.codecs import InvalidInput
from memoryui.lib.api.fields import (
    JsonObjectField,
    StrictBooleanField,
    StrictChoiceField,
    TextField,
    TimestampField,
    if_match,
    read_body,
    read_query,
)
from memoryui.lib.api.paging import PageQuery, page_of, page_schema
from memoryui.lib.api.schema import IF_MATCH
from memoryui.lib.errors import NotFound
from memoryui.lib.times import to_wire
from sessions.api.access import SpaceAPIView, space_for
from sessions.api.serializers import Reason
from spaces.models import Space
from teams.api_auth import caller_of
from teams.models import Role


class MemoryFields(serializers.Serializer):
    content = TextField(required=False, help_text=f"At most {MAX_CONTENT:,} characters, unless it is a store item.")
    metadata = JsonObjectField(required=False, allow_null=True)
    pinned = StrictBooleanField(required=False, help_text="No extraction supersedes a pinned memory.")


class Owner(serializers.Serializer):
    participant = TextField(max_length=511)


class NewMemory(MemoryFields, Owner):
    content = TextField(max_length=MAX_CONTENT)


class MemoryChange(MemoryFields, Reason):
    state = StrictChoiceField(
        ["active", "rejected"],
        required=False,
        help_text="active approves a pending memory, and confirms one in any other state.",
    )


class MemoryQuery(PageQuery):
    participant = TextField(max_length=511, required=False)
    state = StrictChoiceField(queries.STATES, required=False, help_text="Give an agent only what is active.")


class MemorySource(serializers.Serializer):
    sessionId = serializers.UUIDField()
    sequenceId = serializers.IntegerField()
    version = serializers.IntegerField()
    quote = serializers.CharField(allow_blank=True, help_text="Empty once the session is purged.")
    state = serializers.ChoiceField(["current", "changed", "expired"])


class Memory(serializers.Serializer):
    id = serializers.UUIDField()
    memorySpaceId = serializers.UUIDField()
    participant = serializers.CharField()
    content = serializers.CharField()
    state = serializers.ChoiceField(queries.STATES)
    version = serializers.IntegerField()
    sources = MemorySource(many=True)
    supersededBy = serializers.UUIDField(allow_null=True)
    origin = serializers.ChoiceField(models.Origin.values)
    corrected = serializers.BooleanField()
    pinned = serializers.BooleanField()
    agentId = serializers.CharField(allow_null=True)
    metadata = JsonObjectField(allow_null=True)
    createdAt = TimestampField()
    updatedAt = TimestampField()


class MemoryRevision(serializers.Serializer):
    version = serializers.IntegerField()
    action = serializers.CharField()
    content = serializers.CharField()
    metadata = JsonObjectField(allow_null=True)
    reason = serializers.CharField(allow_null=True)
    author = serializers.CharField()
    route = serializers.CharField()
    createdAt = TimestampField()


def present(memory: Any) -> dict[str, Any]:
    """Return the API's JSON for a memory that was loaded with its state and its sources."""
    return {
        "id": str(memory.id),
        "memorySpaceId": str(memory.space_id),
        "participant": memory.participant,
        "content": memory.content,
        "state": memory.state,
        "version": memory.version,
        "sources": [
            {
                "sessionId": str(source.session_id),
                "sequenceId": source.sequence,
                "version": source.version,
                "quote": source.quote,
                "state": source.state,
            }
            for source in memory.sources.all()
        ],
        "supersededBy": memory.superseded_by_id and str(memory.superseded_by_id),
        "origin": memory.origin,
        "corrected": memory.corrected,
        "pinned": memory.pinned,
        "metadata": memory.metadata,
        "agentId": memory.agent_id,
        "createdAt": to_wire(memory.created_at),
        "updatedAt": to_wire(memory.updated_at),
    }


def _present_revision(revision: models.MemoryRevision) -> dict[str, Any]:
    return {
        "version": revision.version,
        "action": revision.action,
        "content": revision.content,
        "metadata": revision.metadata,
        "reason": revision.reason,
        "route": revision.route,
        "author": revision.author_name,
        "createdAt": to_wire(revision.written_at),
    }


def _readable(request: Request, space: Space) -> QuerySet[Any]:
    """Return the memories that the caller may read. A withheld secret is only for those who can review it."""
    found = queries.memories_of(space)
    return found if space.role >= Role.EDITOR else queries.without_withheld(found)


def _memory_for(request: Request, need: Role, space_id: str, memory_id: str) -> Any:
    space = space_for(request, need, space_id)
    memory = queries.get_memory(space, memory_id)
    if memory.status == models.Status.REJECTED and not _readable(request, space).filter(id=memory.id).exists():
        raise NotFound(queries.MISSING)
    return memory


@extend_schema(tags=["Memories"])
class MemoryList(SpaceAPIView):
    @extend_schema(operation_id="listMemories", parameters=[MemoryQuery], responses=page_schema(Memory))
    def get(self, request: Request, space_id: str) -> Response:
        """List a space's memories, newest first. Withheld secrets are listed only if `state` asks."""
        found = _readable(request, space_for(request, Role.VIEWER, space_id))
        query = read_query(request, MemoryQuery)
        if "participant" in query:
            found = found.filter(participant=query["participant"])
        found = queries.in_state(found, query["state"]) if "state" in query else queries.without_withheld(found)
        return page_of(queries.with_sources(found), query, present)

    @extend_schema(operation_id="addMemory", request=NewMemory, responses={201: Memory, 200: Memory})
    def post(self, request: Request, space_id: str) -> Response:
        """Add a memory. If the participant has this memory already, it is returned with 200."""
        space = space_for(request, Role.EDITOR, space_id)
        memory, is_new = memories.add_memory(caller_of(request), space, **read_body(request, NewMemory))
        return Response(present(queries.get_memory(space, memory.id)), status=201 if is_new else 200)

    @extend_schema(
        operation_id="deleteMemories",
        parameters=[Owner],
        responses={200: inline_serializer("DeletedMemories", {"deleted": serializers.IntegerField()})},
    )
    def delete(self, request: Request, space_id: str) -> Response:
        """Delete all of one participant's memories. What they have said so far is not extracted again."""
        space = space_for(request, Role.EDITOR, space_id)
        participant = read_query(request, Owner)["participant"]
        # Ignoring a filter, as other routes do, would delete more than was meant.
        if dict(request.query_params.lists()) != {"participant": [participant]}:
            raise InvalidInput("Give one participant and no other parameter.", "query")
        return Response({"deleted": memories.delete_memories_of(caller_of(request), space, participant)})


@extend_schema(tags=["Memories"])
class MemoryDetail(SpaceAPIView):
    @extend_schema(operation_id="getMemory", responses=Memory)
    def get(self, request: Request, **ids: str) -> Response:
        return Response(present(_memory_for(request, Role.VIEWER, **ids)))

    @extend_schema(operation_id="updateMemory", parameters=[IF_MATCH], request=MemoryChange, responses=Memory)
    def patch(self, request: Request, **ids: str) -> Response:
        """Edit, pin, approve, confirm or reject a memory. Only the keys that are sent change."""
        caller = caller_of(request)
        memory = _memory_for(request, Role.EDITOR, **ids)
        fields = read_body(request, MemoryChange)
        state = fields.pop("state", None)
        with transaction.atomic():
            memories.edit_memory(caller, memory, if_version=if_match(request), **fields)
            if state == "active":
                memories.confirm_memory(caller, memory, reason=fields.get("reason"))
            elif state == "rejected":
                memories.reject_memory(caller, memory, reason=fields.get("reason"))
            return Response(present(_memory_for(request, Role.EDITOR, **ids)))

    @extend_schema(operation_id="deleteMemory", parameters=[Reason, IF_MATCH], responses={204: None})
    def delete(self, request: Request, **ids: str) -> Response:
        """Delete a memory. It can be said and learned anew. To keep a fact out for good, reject it."""
        memory = _memory_for(request, Role.EDITOR, **ids)
        memories.delete_memory(caller_of(request), memory, if_version=if_match(request), **read_query(request, Reason))
        return Response(status=204)


@extend_schema(tags=["Memories"])
class MemoryRevisions(SpaceAPIView):
    @extend_schema(operation_id="listMemoryRevisions", parameters=[PageQuery], responses=page_schema(MemoryRevision))
    def get(self, request: Request, **ids: str) -> Response:
        """List a memory's revisions, oldest first, the current one included."""
        revisions = _memory_for(request, Role.VIEWER, **ids).revisions.select_related("author").order_by("version")
        return page_of(revisions, read_query(request, PageQuery), _present_revision)
