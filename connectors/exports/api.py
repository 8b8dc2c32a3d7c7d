"""The REST route that downloads a session's transcript."""

from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from connectors.exports import transcripts
from memoryui.lib.api.fields import StrictChoiceField, read_query
from sessions.api.access import session_for
from teams.api_auth import caller_of
from teams.models import Role


class ExportQuery(serializers.Serializer):
    format = StrictChoiceField(list(transcripts.FORMATS), default="json")


_TYPES = [each.content_type.partition(";")[0] for each in transcripts.FORMATS.values()]
_REPLIES = {(200, each): OpenApiTypes.OBJECT if each == "application/json" else OpenApiTypes.STR for each in _TYPES}


@extend_schema(tags=["Sessions"])
class SessionExport(APIView):
    @extend_schema(operation_id="exportSession", parameters=[ExportQuery], responses=_REPLIES)
    def get(self, request: Request, **ids: str) -> HttpResponseBase:
        session = session_for(request, Role.ADMIN, **ids)
        return transcripts.download(caller_of(request), session, read_query(request, ExportQuery)["format"])
