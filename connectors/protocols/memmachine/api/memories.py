"""MemMachine API views that add, search and list memories, and delete episodes."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import transaction
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.base import parse_timestamp
from connectors.protocols.memmachine import conditions, episodes, features, grammar, projects, writing
from connectors.protocols.memmachine.api.base import InProject, View, project_for, project_ids
from connectors.protocols.memmachine.episodes import EpisodeSelection
from connectors.protocols.memmachine.models import Project
from memories.models import Memory
from memoryui.lib.api.fields import (
    AnyJsonField,
    BoundedListField,
    JsonObjectField,
    StrictChoiceField,
    StrictFloatField,
    StrictIntegerField,
    TextField,
    read_body,
)
from memoryui.lib.errors import Invalid
from memoryui.lib.exact_json import Raw
from memoryui.lib.text import is_blank
from recall.search import engine
from recall.search.query import MAX_LENGTH
from recall.search.scope import MEMORY, Filters
from recall.services import log
from sessions.models import Event, participant_hash
from teams.api_auth import caller_of
from teams.models import Role

EPISODIC = "episodic"
SEMANTIC = "semantic"
TYPES = (EPISODIC, SEMANTIC)
MAX_BATCH = 5_000
MAX_PAGE = 10_000
MAX_HITS = 1_000


def _optional_text(default: str) -> TextField:
    return TextField(default=default, allow_blank=True)


class Message(serializers.Serializer):
    content = TextField(allow_blank=True)
    producer = _optional_text("user")
    produced_for = _optional_text("")
    role = _optional_text("")
    timestamp = AnyJsonField(default=None, allow_null=True)
    metadata = JsonObjectField(default=dict)
    episode_type = StrictChoiceField(["message"], required=False, allow_null=True)

    def validate_timestamp(self, value: Any) -> datetime | None:
        try:
            return None if value is None else parse_timestamp(value)
        except Invalid as error:
            raise serializers.ValidationError(error.message) from None

    def validate_metadata(self, metadata: dict[str, Any]) -> dict[str, Any]:
        if not all(isinstance(each, str) for each in metadata.values()):
            raise serializers.ValidationError("Each value is a string.")
        return metadata


class Typed(InProject):
    types = BoundedListField(child=StrictChoiceField(TYPES), max_length=10, default=list)


class NewEpisodes(Typed):
    messages = BoundedListField(child=Message(), min_length=1, max_length=MAX_BATCH)


class Filtered(InProject):
    filter = TextField(default="", allow_blank=True, allow_null=True)
    set_metadata = JsonObjectField(default=None, allow_null=True)


class SearchRequest(Typed, Filtered):
    query = TextField(allow_blank=True)
    top_k = StrictIntegerField(min_value=1, default=10)
    expand_context = StrictIntegerField(default=0)
    score_threshold = StrictFloatField(default=None, allow_null=True)


class ListRequest(Filtered):
    page_size = StrictIntegerField(min_value=1, max_value=MAX_PAGE, default=100)
    page_num = StrictIntegerField(min_value=0, max_value=10**9, default=0)
    type = StrictChoiceField(TYPES, default=None, allow_null=True)


class EpisodeIds(InProject):
    episodic_id = TextField(default="", allow_blank=True, allow_null=True)
    episodic_ids = BoundedListField(child=TextField(), max_length=MAX_BATCH, default=list, allow_null=True)


class Add(View):
    @transaction.atomic
    def post(self, request: Request) -> Response:
        caller = caller_of(request)
        data = read_body(request, NewEpisodes)
        project = projects.find(caller, *project_ids(data), Role.EDITOR) or projects.create(caller, *project_ids(data))
        ids = writing.add(caller, project.space, data["messages"], set(data["types"]))
        return Response({"results": [{"uid": str(each)} for each in ids]})


def _select(request: Request, data: dict[str, Any]) -> tuple[Project, EpisodeSelection] | tuple[None, None]:
    """Return the request's project and the episodes that its filter selects, or two Nones for an unknown project.

    An unknown project reads as an empty one, but a bad filter is refused there too.
    """
    tree = grammar.parse(data["filter"] or "")
    session_key = "/".join(project_ids(data))
    conditions.condition(tree, session_key)
    project = projects.find(caller_of(request), *project_ids(data), Role.VIEWER)
    return (project, EpisodeSelection(project.space, tree, session_key)) if project else (None, None)


def _present_episodic_memory(
    long_term: list[tuple[Event, float]], short_term: list[Event], summaries: list[str]
) -> dict[str, Any]:
    scored = [episodes.present(event) | {"score": round(score, 4)} for event, score in long_term]
    recent = {"episodes": [episodes.present(event) for event in short_term], "episode_summary": summaries or [""]}
    return {"long_term_memory": {"episodes": scored}, "short_term_memory": recent}


class Search(View):
    """Searches short-term episodes, long-term episodes and features, as far as the project has them switched on."""

    def post(self, request: Request) -> Response:
        data = read_body(request, SearchRequest)
        project, selection = _select(request, data)
        types = data["types"] or TYPES
        query = data["query"][:MAX_LENGTH]
        count = min(data["top_k"], MAX_HITS)
        short_term: list[Event] = []
        summaries: list[str] = []
        long_term: list[tuple[Event, float]] = []
        semantic: list[Memory] = []
        wants_episodes = EPISODIC in types and (project is None or project.enabled)
        if project and selection:
            if wants_episodes and project.short_term_memory_enabled:
                short_term, summaries = selection.short_term(count)
            if wants_episodes and project.long_term_memory_enabled and not is_blank(query):
                found = selection.long_term(query, count, data["expand_context"], data["score_threshold"])
                long_term = [each for each in found if each[0] not in short_term]
            if SEMANTIC in types and not is_blank(query):
                within = Filters(kinds=(MEMORY,), memories=features.selected(selection, data["set_metadata"]))
                hits = engine.search(project.space, query, within, limit=count).hits
                semantic = [hit.original.memory for hit in hits if hit.original.memory]
            about_hash = participant_hash(*selection.users) if selection.users and len(selection.users) == 1 else None
            returned_events = [*short_term, *(event for event, _ in long_term)]
            log.record(project.space, "search", query, returned_events, semantic, None, participant_hash=about_hash)
        content: dict[str, Any] = {}
        if wants_episodes:
            content["episodic_memory"] = _present_episodic_memory(long_term, short_term, summaries)
        if SEMANTIC in types:
            content["semantic_memory"] = features.present(semantic)
        return Response({"status": 0, "content": content})


def _present_listed(event: Event, session_key: str) -> dict[str, Any]:
    episode = episodes.present(event) | {"session_key": session_key, "content_type": "string"}
    plain = {k: v for k, v in episode.get("metadata", {}).items() if isinstance(v, str | int | float | Raw)}
    return episode | ({"filterable_metadata": plain} if plain else {})


class List(View):
    def post(self, request: Request) -> Response:
        data = read_body(request, ListRequest)
        _, selection = _select(request, data)
        start = data["page_num"] * data["page_size"]
        size = data["page_size"]
        content = {}
        if data["type"] != SEMANTIC:
            page = selection.page(start, size) if selection else []
            content["episodic_memory"] = [_present_listed(event, "/".join(project_ids(data))) for event in page]
        if data["type"] != EPISODIC:
            semantic = features.selected(selection, data["set_metadata"])[start : start + size] if selection else []
            content["semantic_memory"] = features.present(list(semantic))
        return Response({"status": 0, "content": content})


class DeleteEpisodes(View):
    def post(self, request: Request) -> Response:
        data = read_body(request, EpisodeIds)
        project = project_for(request, data, Role.EDITOR)
        try:
            ids = [UUID(each) for each in (data["episodic_id"], *(data["episodic_ids"] or ())) if each]
        except ValueError:
            raise Invalid("An episode's id is a UUID. Nothing was deleted.") from None
        if not ids:
            raise Invalid("Give episodic_id or episodic_ids. Nothing was deleted.")
        writing.delete(caller_of(request), project.space, ids)
        return Response(status=204)
