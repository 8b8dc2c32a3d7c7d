"""REST API views and serializers for erasure, a participant's export and redaction."""

from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from memoryui.lib.api.fields import (
    JsonObjectField,
    StrictBooleanField,
    StrictChoiceField,
    StrictIntegerField,
    TextField,
    TimestampField,
    optional_text,
    read_body,
    read_query,
)
from memoryui.lib.tasks import enqueue_on_commit
from memoryui.lib.times import to_wire
from privacy import export, queries, tasks, unreached
from privacy.matches import MAX_LENGTH, SCOPES, RedactionTarget
from privacy.models import Erasure
from privacy.participant_data import LABELS, find_participant_data
from privacy.services import erasure, redaction
from sessions.queries.sessions import get_live_or_trashed
from spaces.queries import get_space
from teams.api_auth import caller_of
from teams.models import Role

COUNTS = inline_serializer("ErasureCounts", {name: serializers.IntegerField() for name in LABELS})


class Participant(serializers.Serializer):
    participant = TextField(max_length=511)


class Receipt(serializers.Serializer):
    id = serializers.UUIDField()
    memorySpaceId = serializers.UUIDField()
    state = serializers.ChoiceField(["removing", "done"], help_text="While removing, all of it is hidden already.")
    counts = COUNTS
    requestedBy = serializers.CharField()
    requestedAt = TimestampField()
    finishedAt = TimestampField(allow_null=True)


def present_receipt(receipt: Erasure) -> dict[str, Any]:
    return {
        "id": str(receipt.id),
        "memorySpaceId": str(receipt.space_id),
        "state": "done" if receipt.finished_at else "removing",
        "counts": receipt.counts,
        "requestedBy": receipt.requested_by,
        "requestedAt": to_wire(receipt.requested_at),
        "finishedAt": receipt.finished_at and to_wire(receipt.finished_at),
    }


@extend_schema(tags=["Privacy"])
class Erase(APIView):
    @extend_schema(operation_id="previewErasure", parameters=[Participant], responses=COUNTS)
    def get(self, request: Request, space_id: str) -> Response:
        """Count what erasing a participant would remove."""
        space = get_space(caller_of(request), space_id, Role.ADMIN)
        return Response(find_participant_data(space, **read_query(request, Participant)).counts())

    @extend_schema(operation_id="eraseParticipant", request=Participant, responses={202: Receipt})
    def post(self, request: Request, space_id: str) -> Response:
        """Erase a participant. All of their data is hidden at once, and then removed for good."""
        space = get_space(caller_of(request), space_id, Role.ADMIN)
        receipt = erasure.erase_participant(caller_of(request), space, **read_body(request, Participant))
        enqueue_on_commit(tasks.carry_out_erasures)
        return Response(present_receipt(receipt), status=202)


@extend_schema(tags=["Privacy"])
class Export(APIView):
    @extend_schema(
        operation_id="exportParticipant",
        parameters=[Participant],
        responses=inline_serializer(
            "ParticipantData",
            {
                "participant": serializers.CharField(),
                "exportedAt": TimestampField(),
                "agentStates": serializers.ListField(child=JsonObjectField()),
                **{name: serializers.ListField(child=JsonObjectField()) for name in LABELS if name != "revisions"},
            },
        ),
    )
    def get(self, request: Request, space_id: str) -> HttpResponseBase:
        """Download all that an erasure would remove, with its history."""
        space = get_space(caller_of(request), space_id, Role.ADMIN)
        return export.download(caller_of(request), find_participant_data(space, **read_query(request, Participant)))


@extend_schema(tags=["Privacy"])
class ErasureDetail(APIView):
    @extend_schema(operation_id="getErasure", responses=Receipt)
    def get(self, request: Request, space_id: str, erasure_id: str) -> Response:
        space = get_space(caller_of(request), space_id, Role.ADMIN)
        return Response(present_receipt(queries.get_erasure(space, erasure_id)))


class RedactionRequest(serializers.Serializer):
    text = TextField(max_length=MAX_LENGTH, help_text="Matched in any ordinary spelling and encoding.")
    scope = StrictChoiceField(list(SCOPES))
    sessionId = optional_text(64, source="session", help_text="For the scopes event and session.")
    sequenceId = StrictIntegerField(
        source="sequence", min_value=0, max_value=2**31 - 1, required=False, allow_null=True
    )
    participant = optional_text(511, allow_blank=False)
    dryRun = StrictBooleanField(required=False, allow_null=True, help_text="Only count.")


class Unreached(serializers.Serializer):
    kind = serializers.ChoiceField(list(unreached.DESCRIPTIONS))
    count = serializers.IntegerField(help_text="How many ids, or how many events, sessions, memories and values.")
    description = serializers.CharField()


class Redacted(serializers.Serializer):
    events = serializers.IntegerField()
    sessions = serializers.IntegerField(help_text="Whose description or metadata held it.")
    memories = serializers.IntegerField()
    derived = serializers.IntegerField(help_text="Quotes, summaries, prompts and logged queries.")
    unreached = Unreached(
        many=True, required=False, help_text="Where it stays, or may. Absent if there is no such place."
    )


@extend_schema(tags=["Privacy"])
class Redact(APIView):
    @extend_schema(operation_id="redact", request=RedactionRequest, responses=Redacted)
    def post(self, request: Request, space_id: str) -> Response:
        """Redact a text from events, their history, and all that was derived or logged. It cannot be undone."""
        space = get_space(caller_of(request), space_id, Role.ADMIN)
        fields = read_body(request, RedactionRequest)
        if fields.get("session") is not None:
            fields["session"] = get_live_or_trashed(space, fields["session"])
        only_count = fields.pop("dryRun", False)
        target = RedactionTarget(space, **fields)
        counts = redaction.preview(target) if only_count else redaction.redact(caller_of(request), target)
        entries = target.unreached.entries()
        return Response({**counts, "unreached": entries} if entries else counts)
