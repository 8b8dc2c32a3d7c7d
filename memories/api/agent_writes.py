"""REST API views through which an agent adds and updates memories. Its writes never outrank a person's."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from memories import queries
from memories.api.memories import Memory, Owner, present
from memories.extractors.base import MAX_CONTENT
from memories.services import agent_writes
from memoryui.lib.api.fields import TextField, if_match, read_body
from memoryui.lib.api.schema import IF_MATCH
from sessions.api.serializers import Reason
from spaces.queries import get_space
from teams.api_auth import caller_of
from teams.models import Role


class AgentMemory(Owner):
    content = TextField(max_length=MAX_CONTENT)


class AgentChange(Reason):
    content = TextField()


class AgentWrite(Memory):
    held = serializers.BooleanField(help_text="It goes against a person's decision, so it was left to review.")


@extend_schema(tags=["Memories"])
class Remember(APIView):
    @extend_schema(operation_id="addMemoryAsAgent", request=AgentMemory, responses=AgentWrite)
    def post(self, request: Request, space_id: str) -> Response:
        """Add a memory as an agent.

        A known fact is not added twice. One that a person has rejected or corrected is held for review.
        """
        caller = caller_of(request)
        space = get_space(caller, space_id, Role.EDITOR)
        memory, is_held = agent_writes.remember(caller, space, **read_body(request, AgentMemory))
        return Response(present(queries.get_memory(space, memory.id)) | {"held": is_held})


@extend_schema(tags=["Memories"])
class Rewrite(APIView):
    @extend_schema(operation_id="updateMemoryAsAgent", parameters=[IF_MATCH], request=AgentChange, responses=AgentWrite)
    def post(self, request: Request, space_id: str, memory_id: str) -> Response:
        """Update a memory as an agent. The text is merged with what people have corrected and pinned."""
        caller = caller_of(request)
        space = get_space(caller, space_id, Role.EDITOR)
        memory = queries.get_memory(space, memory_id)
        fields = read_body(request, AgentChange)
        _, is_held = agent_writes.change(caller, memory, if_version=if_match(request), **fields)
        return Response(present(queries.get_memory(space, memory_id)) | {"held": is_held})
