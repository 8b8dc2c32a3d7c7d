"""REST API views and serializers for echoes, and for undoing a change."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from memoryui.lib.api.fields import BoundedListField, StrictBooleanField, StrictIntegerField, TextField, read_body
from sessions.api.access import SpaceAPIView, session_for, space_for
from sessions.api.serializers import Reason
from sessions.queries.events import get_event
from teams.api_auth import caller_of
from teams.models import Role
from workbench.echoes import queries, services
from workbench.echoes.places import Place
from workbench.services import changes


class EchoPassage(serializers.Serializer):
    text = serializers.CharField()
    proposed = serializers.CharField(allow_blank=True)


class Echo(serializers.Serializer):
    id = serializers.UUIDField()
    kind = serializers.CharField(help_text="`event` or `memory`.")
    place = serializers.CharField(help_text=f"One of {', '.join(f'`{place}`' for place in Place)}.")
    sessionId = serializers.UUIDField(allow_null=True)
    sequenceId = serializers.IntegerField(allow_null=True)
    memoryId = serializers.UUIDField(allow_null=True)
    version = serializers.IntegerField()
    text = serializers.CharField(help_text="Its passages that repeat removed words, joined by a blank line.")
    proposed = serializers.CharField(allow_blank=True, help_text="Blank if the fix deletes the event.")
    passages = EchoPassage(many=True, help_text="Each is a text, a call's arguments, a result or a memory's metadata.")


class EchoList(serializers.Serializer):
    items = Echo(many=True)
    truncated = serializers.BooleanField(help_text="A limit was reached, so there may be more.")


class EchoChoice(serializers.Serializer):
    id = serializers.UUIDField()
    version = StrictIntegerField(min_value=1)
    text = TextField(required=False, allow_blank=True, allow_null=True, help_text="In place of `proposed`.")
    texts = BoundedListField(
        child=TextField(allow_blank=True), required=False, max_length=1000, help_text="One for each passage."
    )


class EchoFix(Reason):
    items = BoundedListField(
        child=EchoChoice(), required=False, max_length=queries.MAX_ECHOES, help_text="Without it, all as proposed."
    )

    def to_internal_value(self, data: dict[str, Any]) -> Any:
        """Refuse an unknown key in place of `items`, since a misspelt choice of echoes would fix them all."""
        unknown = [key for key in data if key not in self.fields]
        if unknown and "items" not in data:
            raise serializers.ValidationError({"items": "List the echoes here. To fix all, send only `reason`."})
        return super().to_internal_value(data)


class ChangeUndo(serializers.Serializer):
    skipChanged = StrictBooleanField(required=False, help_text="Leave alone what has changed since, and undo the rest.")


class Change(serializers.Serializer):
    changeId = serializers.UUIDField(allow_null=True, help_text="Null if nothing had to change.")
    changed = serializers.IntegerField(help_text="The number of events and memories.")


def present(echo: queries.Echo) -> dict[str, Any]:
    event = echo.event
    return {
        "id": str(echo.id),
        "kind": "event" if event else "memory",
        "place": echo.place.value,
        "sessionId": str(event.session_id) if event else None,
        "sequenceId": event.sequence if event else None,
        "memoryId": None if event else str(echo.id),
        "version": echo.item.version,
        "text": echo.text,
        "proposed": "" if echo.deletes else echo.proposed,
        "passages": [{"text": each.text, "proposed": each.proposed} for each in echo.passages],
    }


def _as_choice(item: dict[str, Any]) -> services.Choice:
    texts = item.get("texts") if item.get("text") is None else [item["text"]]
    return services.Choice(item["id"], item["version"], texts)


@extend_schema(tags=["Events"])
class EventEchoes(SpaceAPIView):
    @extend_schema(operation_id="listEchoes", responses=EchoList)
    def get(self, request: Request, sequence: int, **ids: str) -> Response:
        """List what still repeats the words that corrections of this event removed, each with a proposed text."""
        session = session_for(request, Role.VIEWER, **ids)
        echoes = queries.find(session, get_event(session, sequence, deleted_too=True))
        return Response({"items": [present(echo) for echo in echoes.items], "truncated": echoes.is_cut})

    @extend_schema(operation_id="fixEchoes", request=EchoFix, responses=Change)
    def post(self, request: Request, sequence: int, **ids: str) -> Response:
        """Fix echoes, as one change. If one has moved on, the answer is 409 and nothing is written.

        Changing a stored tool call does not undo what the tool did.
        """
        session = session_for(request, Role.EDITOR, **ids)
        event = get_event(session, sequence, deleted_too=True)
        body = read_body(request, EchoFix)
        choices = [_as_choice(item) for item in body["items"]] if "items" in body else None
        change = services.fix(caller_of(request), session, event, choices, reason=body.get("reason"))
        if change is None:
            return Response({"changeId": None, "changed": 0})
        return Response({"changeId": str(change.id), "changed": change.count})


@extend_schema(tags=["Events"])
class UndoChange(SpaceAPIView):
    @extend_schema(operation_id="undoChange", request=ChangeUndo, responses=Change)
    def post(self, request: Request, space_id: str, change_id: str) -> Response:
        """Undo a fix of echoes, or a find and replace. If a part of it has changed since, the answer is 409."""
        change = changes.get_change(space_for(request, Role.EDITOR, space_id), change_id)
        skip_changed = read_body(request, ChangeUndo).get("skipChanged", False)
        count = changes.undo(caller_of(request), change, skip_changed=skip_changed)
        return Response({"changeId": str(change.id), "changed": count})
