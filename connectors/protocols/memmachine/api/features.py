"""MemMachine API views for semantic features. Any set and category can be written to without being made first."""

from typing import Any

from django.db import transaction
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.memmachine import features, projects
from connectors.protocols.memmachine.api.base import InProject, View, project_for, project_ids
from connectors.protocols.memmachine.episodes import EpisodeSelection
from memoryui.lib.api.fields import BoundedListField, JsonObjectField, TextField, read_body
from memoryui.lib.errors import Invalid
from teams.api_auth import caller_of
from teams.models import Role

_OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}


class Uid(serializers.UUIDField):
    """An episode's id. Unlike DRF's field, it refuses an integer."""

    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(data if isinstance(data, str) else "")


class NewFeature(InProject):
    set_id = TextField()
    category_name = TextField(source="category", max_length=1000)
    tag = TextField(max_length=1000)
    feature = TextField(source="feature_name", max_length=1000)
    value = TextField()
    feature_metadata = JsonObjectField(source="other", default=None, allow_null=True)
    citations = BoundedListField(child=Uid(), max_length=1000, default=None, allow_null=True)


class OneFeature(InProject):
    feature_id = TextField()


class FeatureChange(OneFeature):
    category_name = TextField(source="category", max_length=1000, **_OPTIONAL)
    tag = TextField(max_length=1000, **_OPTIONAL)
    feature = TextField(source="feature_name", max_length=1000, **_OPTIONAL)
    value = TextField(**_OPTIONAL)
    metadata = JsonObjectField(source="other", **_OPTIONAL)


class FeatureIds(InProject):
    semantic_id = TextField(default="", allow_blank=True, allow_null=True)
    semantic_ids = BoundedListField(child=TextField(), max_length=5000, default=list, allow_null=True)


class Sets(InProject):
    set_metadata = JsonObjectField(default=None, allow_null=True)


def _feature_fields(data: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in data.items() if name not in ("org_id", "project_id", "feature_id")}


class Add(View):
    @transaction.atomic
    def post(self, request: Request) -> Response:
        caller = caller_of(request)
        data = read_body(request, NewFeature)
        project = projects.find(caller, *project_ids(data), Role.EDITOR) or projects.create(caller, *project_ids(data))
        memory = features.add(caller, project.space, **_feature_fields(data) | {"citations": data["citations"] or []})
        return Response({"feature_id": str(memory.id)}, status=201)


class Get(View):
    def post(self, request: Request) -> Response:
        data = read_body(request, OneFeature)
        memory = features.get(project_for(request, data, Role.VIEWER).space, data["feature_id"])
        return Response(features.present([memory])[0])


class Update(View):
    def post(self, request: Request) -> Response:
        data = read_body(request, FeatureChange)
        memory = features.get(project_for(request, data, Role.EDITOR).space, data["feature_id"])
        features.update(caller_of(request), memory, **{k: v for k, v in _feature_fields(data).items() if v is not None})
        return Response(status=204)


class Delete(View):
    def post(self, request: Request) -> Response:
        data = read_body(request, FeatureIds)
        project = project_for(request, data, Role.EDITOR)
        if not (ids := [each for each in (data["semantic_id"], *(data["semantic_ids"] or ())) if each]):
            raise Invalid("Give semantic_id or semantic_ids. Nothing was deleted.")
        features.delete(caller_of(request), project.space, ids)
        return Response(status=204)


class SetId(View):
    """Returns the id of the set that a `set_metadata` stands for."""

    def post(self, request: Request) -> Response:
        return Response({"set_id": features.set_id_for(read_body(request, Sets)["set_metadata"] or {})})


class SetIds(View):
    """Lists the sets that have features."""

    def post(self, request: Request) -> Response:
        data = read_body(request, Sets)
        everything = EpisodeSelection(project_for(request, data, Role.VIEWER).space, None, "")
        known = features.selected(everything, data["set_metadata"]).order_by("participant")
        names = known.values_list("participant", flat=True).distinct()
        return Response({"sets": [{"id": name, "is_org_level": False, "tags": ["user_id"]} for name in names]})
