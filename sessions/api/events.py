"""API views that append, list, edit and delete events, and that read and restore their revisions."""

from collections.abc import Iterator
from contextlib import contextmanager

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from memoryui.lib.api.codecs import InvalidInput
from memoryui.lib.api.fields import if_match, read_body, read_query
from memoryui.lib.api.paging import PageQuery, page, page_of, page_schema
from memoryui.lib.api.schema import IF_MATCH
from memoryui.lib.errors import Refused
from sessions.api import listing, serializers
from sessions.api.access import SpaceAPIView, session_for
from sessions.queries import as_of
from sessions.queries import events as queries
from sessions.services import appending, events
from teams.api_auth import caller_of
from teams.models import Role

IDEMPOTENCY_KEY = OpenApiParameter(
    "Idempotency-Key", str, "header", description="Sent again within 7 days, it returns the same events and adds none."
)


def _idempotency_key(request: Request) -> str | None:
    key = request.META.get("HTTP_IDEMPOTENCY_KEY")  # `request.headers` would first copy them all.
    if key is not None and not 1 <= len(key) <= 255:
        raise InvalidInput({"Idempotency-Key": "Expected 1 to 255 characters."}, "header")
    return key


@contextmanager
def _error_paths(*, in_batch: bool) -> Iterator[None]:
    """Adjusts where a refusal points in the request.

    Services name the item of a batch that they refuse. A single event has no index, and a stale token no location.
    """
    try:
        yield
    except events.StaleToken as error:
        error.loc = ()
        raise
    except Refused as error:
        if not in_batch:
            error.loc = error.loc[2:]
        raise


def _is_activity(edits: list[events.Edit]) -> bool:
    """Returns whether edits count as the session's activity, as those of a streaming client do.

    Such a client gives no reason. An edit with a reason is a correction.
    """
    return not any(edit.reason for edit in edits)


@extend_schema(tags=["Events"])
class EventList(SpaceAPIView):
    @extend_schema(
        operation_id="listEvents", parameters=[serializers.EventQuery], responses=page_schema(serializers.Event)
    )
    def get(self, request: Request, **ids: str) -> Response:
        """Oldest first, by `sequenceId`."""
        session = session_for(request, Role.VIEWER, **ids)
        query = read_query(request, serializers.EventQuery)
        event_type = query.get("eventType")
        offset = query.get("offset", 0)
        limit = query.get("lastN", query["limit"])
        total = queries.count_events(session, event_type)
        if "asOf" in query:
            events_then = as_of.events_as_of(session, query["asOf"], event_type)
            total = events_then.count()
            start = max(0, total - limit) if "lastN" in query else offset
            found = as_of.with_old_content(events_then[start : start + limit]) if start < total else []
        elif "lastN" in query:
            as_json = listing.last_events(session, limit) if event_type is None else None
            if as_json:
                return page(as_json, offset=offset, limit=limit, total=total)
            found = queries.last_events(session, event_type, limit)
        else:
            found = queries.event_page(session, event_type, offset, limit) if offset < total else []
        return page(map(serializers.present_event, found), offset=offset, limit=limit, total=total)

    @extend_schema(
        operation_id="appendEvent",
        parameters=[IDEMPOTENCY_KEY],
        request=serializers.NewEvent,
        responses={201: serializers.Event},
    )
    def post(self, request: Request, **ids: str) -> Response:
        session = session_for(request, Role.EDITOR, **ids)
        item = appending.NewEvent(**read_body(request, serializers.NewEvent))
        key = _idempotency_key(request)
        with _error_paths(in_batch=False):
            [event] = appending.append_events(caller_of(request), session, [item], idempotency_key=key)
        return Response(serializers.present_event(event), status=201)


@extend_schema(tags=["Events"])
class EventBatch(SpaceAPIView):
    @extend_schema(
        operation_id="appendEvents",
        parameters=[IDEMPOTENCY_KEY],
        request=serializers.NewEvents,
        responses={201: serializers.Events},
    )
    def post(self, request: Request, **ids: str) -> Response:
        """All or nothing, numbered in the order given."""
        session = session_for(request, Role.EDITOR, **ids)
        items = [appending.NewEvent(**item) for item in read_body(request, serializers.NewEvents)["events"]]
        added = appending.append_events(caller_of(request), session, items, idempotency_key=_idempotency_key(request))
        return Response({"items": [serializers.present_event(event) for event in added]}, status=201)

    @extend_schema(operation_id="updateEvents", request=serializers.EventChanges, responses=serializers.Events)
    def patch(self, request: Request, **ids: str) -> Response:
        """All or nothing. Each `body` replaces the whole body."""
        session = session_for(request, Role.EDITOR, **ids)
        batch = read_body(request, serializers.EventChanges)
        edits = [events.Edit(**{"reason": batch.get("reason"), **item}) for item in batch["events"]]
        with _error_paths(in_batch=True):
            edited = events.edit_events(caller_of(request), session, edits, is_activity=_is_activity(edits))
        return Response({"items": [serializers.present_event(event) for event in edited]})


@extend_schema(tags=["Events"])
class EventDetail(SpaceAPIView):
    @extend_schema(operation_id="getEvent", responses=serializers.Event)
    def get(self, request: Request, sequence: int, **ids: str) -> Response:
        session = session_for(request, Role.VIEWER, **ids)
        return Response(serializers.present_event(queries.get_event(session, sequence)))

    @extend_schema(
        operation_id="updateEvent",
        parameters=[serializers.EditToken, IF_MATCH],
        request=serializers.EventChange,
        responses=serializers.Event,
    )
    def patch(self, request: Request, sequence: int, **ids: str) -> Response:
        """Writes a revision, raises `version` and renews `createdAt`."""
        session = session_for(request, Role.EDITOR, **ids)
        fields = {**read_body(request, serializers.EventChange), **read_query(request, serializers.EditToken)}
        edit = events.Edit(sequence, if_version=if_match(request), **fields)
        with _error_paths(in_batch=False):
            [event] = events.edit_events(caller_of(request), session, [edit], is_activity=_is_activity([edit]))
        return Response(serializers.present_event(event))

    @extend_schema(operation_id="deleteEvent", parameters=[serializers.Reason, IF_MATCH], responses={204: None})
    def delete(self, request: Request, sequence: int, **ids: str) -> Response:
        """The event stays in its history. Other events keep their numbers."""
        session = session_for(request, Role.EDITOR, **ids)
        reason = read_query(request, serializers.Reason).get("reason")
        events.delete_event(caller_of(request), session, sequence, reason=reason, if_version=if_match(request))
        return Response(status=204)


@extend_schema(tags=["Events"])
class RevisionList(SpaceAPIView):
    @extend_schema(operation_id="listRevisions", parameters=[PageQuery], responses=page_schema(serializers.Revision))
    def get(self, request: Request, sequence: int, **ids: str) -> Response:
        """Oldest first, the current one included. A deleted event has its history too."""
        event = queries.get_event(session_for(request, Role.VIEWER, **ids), sequence, deleted_too=True)
        return page_of(queries.revisions(event), read_query(request, PageQuery), serializers.present_revision)


@extend_schema(tags=["Events"])
class RevisionRestore(SpaceAPIView):
    @extend_schema(
        operation_id="restoreRevision", parameters=[IF_MATCH], request=serializers.Reason, responses=serializers.Event
    )
    def post(self, request: Request, sequence: int, version: int, **ids: str) -> Response:
        """Writes that version's content as the next version. This also brings back a deleted event."""
        session = session_for(request, Role.EDITOR, **ids)
        reason = read_body(request, serializers.Reason).get("reason")
        event = events.restore_revision(
            caller_of(request), session, sequence, version, reason=reason, if_version=if_match(request)
        )
        return Response(serializers.present_event(event))
