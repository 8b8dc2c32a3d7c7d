"""The API view that replays a reply."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from memoryui.lib.api.fields import JsonObjectField, StrictChoiceField, read_body
from recall.api import ContextOmission, present_omission
from sessions.api.access import SpaceAPIView, session_for
from teams.models import Role
from workbench.replay import prompts, services


class ReplayRequest(serializers.Serializer):
    versions = StrictChoiceField(
        prompts.Versions.values, help_text="`then` for the context as it was, or `now` for it as corrected since."
    )


class ReplayReply(serializers.Serializer):
    message = JsonObjectField(help_text="The model's answer, in OpenAI's chat format. A tool call in it is not run.")
    model = serializers.CharField()
    prompt = serializers.ListField(child=JsonObjectField(), help_text="The messages that the model was sent.")
    omitted = ContextOmission(many=True)
    notes = serializers.ListField(child=serializers.CharField(), help_text="What was assumed, or could not be had.")


@extend_schema(tags=["Events"])
class Replay(SpaceAPIView):
    @extend_schema(operation_id="replayEvent", request=ReplayRequest, responses=ReplayReply)
    def post(self, request: Request, sequence: int, **ids: str) -> Response:
        """What the space's model answers in place of an assistant's reply. It stores nothing but the usage."""
        session = session_for(request, Role.EDITOR, **ids)
        versions = read_body(request, ReplayRequest)["versions"]
        [answer] = services.replay(session, prompts.get_reply(session, sequence), [versions])
        if answer.failure:
            raise answer.failure
        return Response(
            {
                "message": answer.message,
                "model": answer.model,
                "prompt": answer.prompt.messages,
                "omitted": [present_omission(each) for each in answer.prompt.omitted],
                "notes": answer.prompt.notes,
            }
        )
