"""API views that list, create, change, delete, restore and fork sessions."""

from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from memoryui.lib.api.codecs import key_conflict
from memoryui.lib.api.fields import if_match, read_body, read_query
from memoryui.lib.api.paging import page_of, page_schema
from memoryui.lib.api.schema import IF_MATCH
from sessions.api import serializers
from sessions.api.access import SpaceAPIView, session_for, space_for
from sessions.filters import lookup
from sessions.queries import sessions as queries
from sessions.services import forks, sessions, trash
from teams.api_auth import caller_of
from teams.models import Role


@extend_schema(tags=["Sessions"])
class SessionList(SpaceAPIView):
    @extend_schema(
        operation_id="listSessions", parameters=[serializers.SessionQuery], responses=page_schema(serializers.Session)
    )
    def get(self, request: Request, space_id: str) -> Response:
        """Newest first. Filters combine with AND."""
        space = space_for(request, Role.VIEWER, space_id)
        query = read_query(request, serializers.SessionQuery)
        found = queries.live_sessions(space)
        if "participants" in query:
            found = found.filter(lookup.with_any_participant(space.id, query["participants"]))
        if "description" in query:
            found = found.filter(lookup.with_text(space.id, query["description"]))
        if "deduplicationKey" in query:
            found = found.filter(deduplication_key=query["deduplicationKey"])
        return page_of(found, query, serializers.present_session)

    @extend_schema(operation_id="createSession", request=serializers.NewSession, responses={201: serializers.Session})
    def post(self, request: Request, space_id: str) -> Response:
        """A `deduplicationKey` that a live session has is a 409 with `existingSessionId`."""
        space = space_for(request, Role.EDITOR, space_id)
        fields = read_body(request, serializers.NewSession)
        if fields.get("parent") is not None:
            fields["parent"] = queries.get_session(space, fields["parent"])
        try:
            session = sessions.create_session(space, participant=fields.pop("participants")[0], **fields)
        except sessions.SessionKeyTaken as taken:
            url = request.build_absolute_uri(reverse("api-session", args=[space.id, taken.existing.id]))
            return key_conflict("Session", taken.message, taken.existing.id, url)
        return Response(serializers.present_session(session), status=201)


@extend_schema(tags=["Sessions"])
class SessionDetail(SpaceAPIView):
    @extend_schema(operation_id="getSession", responses=serializers.Session)
    def get(self, request: Request, **ids: str) -> Response:
        return Response(serializers.present_session(session_for(request, Role.VIEWER, **ids)))

    @extend_schema(
        operation_id="updateSession",
        parameters=[IF_MATCH],
        request=serializers.SessionChange,
        responses=serializers.Session,
    )
    def patch(self, request: Request, **ids: str) -> Response:
        """Each key that is sent replaces its field whole."""
        session = session_for(request, Role.EDITOR, **ids)
        fields = read_body(request, serializers.SessionChange)
        session = sessions.update_session(caller_of(request), session, if_version=if_match(request), **fields)
        return Response(serializers.present_session(session))

    @extend_schema(operation_id="deleteSession", responses={204: None})
    def delete(self, request: Request, **ids: str) -> Response:
        """Moves the session to the trash, and frees its key."""
        trash.delete_session(caller_of(request), session_for(request, Role.EDITOR, **ids))
        return Response(status=204)


@extend_schema(tags=["Sessions"])
class SessionRestore(SpaceAPIView):
    @extend_schema(operation_id="restoreSession", request=None, responses=serializers.RestoredSession)
    def post(self, request: Request, space_id: str, session_id: str) -> Response:
        """Takes a session out of the trash, without the deleting strategies that have run or are due."""
        caller = caller_of(request)
        session = queries.get_live_or_trashed(space_for(request, Role.ADMIN, space_id), session_id)
        restored = trash.restore_session(caller, session)
        changes = {"droppedStrategies": restored.dropped_strategies, "notes": restored.notes}
        return Response({**serializers.present_session(restored.session), **changes})


@extend_schema(tags=["Sessions"])
class SessionFork(SpaceAPIView):
    @extend_schema(operation_id="forkSession", request=serializers.Fork, responses={201: serializers.Session})
    def post(self, request: Request, **ids: str) -> Response:
        """A new session with the events up to `sequenceId`, under their own numbers. The original stays as it is."""
        session = session_for(request, Role.EDITOR, **ids)
        fork = forks.fork_session(caller_of(request), session, **read_body(request, serializers.Fork))
        return Response(serializers.present_session(fork), status=201)
