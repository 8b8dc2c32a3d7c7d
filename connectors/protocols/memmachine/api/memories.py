"""Adding, searching, listing and deleting."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import transaction
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.base import parse_timestamp
from connectors.protocols.memmachine import conditions, episodes, features, grammar, projects, writing
from connectors.protocols.memmachine.api.base import InProject, View, names_in, project_for
from connectors.protocols.memmachine.episodes import Selection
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

EPISODIC, SEMANTIC = TYPES = ("episodic", "semantic")
MAX_BATCH = 5_000
MAX_PAGE = 10_000
MAX_HITS = 1_000


def _text(default: str) -> TextField:
    return TextField(default=default, allow_blank=True)


class Message(serializers.Serializer):
    content = TextField(allow_blank=True)
    producer = _text("user")
    produced_for = _text("")
    role = _text("")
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


class Question(Typed, Filtered):
    query = TextField(allow_blank=True)
    top_k = StrictIntegerField(min_value=1, default=10)
    expand_context = StrictIntegerField(default=0)
    score_threshold = StrictFloatField(default=None, allow_null=True)


class Paging(Filtered):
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
        asked = read_body(request, NewEpisodes)
        project = projects.find(caller, *names_in(asked), Role.EDITOR) or projects.create(caller, *names_in(asked))
        ids = writing.add(caller, project.space, asked["messages"], set(asked["types"]))
        return Response({"results": [{"uid": str(each)} for each in ids]})


def _select(request: Request, asked: dict[str, Any]) -> tuple[Project, Selection] | tuple[None, None]:
    """An unknown project is an empty one, and a bad filter is refused there too."""
    tree = grammar.parse(asked["filter"] or "")
    session_key = "/".join(names_in(asked))
    conditions.condition(tree, session_key)
    project = projects.find(caller_of(request), *names_in(asked), Role.VIEWER)
    return (project, Selection(project.space, tree, session_key)) if project else (None, None)


def _halves(long_term: list[tuple[Event, float]], short_term: list[Event], summaries: list[str]) -> dict[str, Any]:
    scored = [episodes.present(event) | {"score": round(score, 4)} for event, score in long_term]
    recent = {"episodes": [episodes.present(event) for event in short_term], "episode_summary": summaries or [""]}
    return {"long_term_memory": {"episodes": scored}, "short_term_memory": recent}


class Search(View):
    def post(self, request: Request) -> Response:
        asked = read_body(request, Question)
        (project, selection) = _select(request, asked)
        types = asked["types"] or TYPES
        query = asked["query"][:MAX_LENGTH]
        count = min(asked["top_k"], MAX_HITS)
        short_term: list[Event] = []
        summaries: list[str] = []
        long_term: list[tuple[Event, float]] = []
        known: list[Memory] = []
        wants_episodes = EPISODIC in types and (project is None or project.enabled)
        if project and selection:
            if wants_episodes and project.short_term_memory_enabled:
                short_term, summaries = selection.short_term(count)
            if wants_episodes and project.long_term_memory_enabled and not is_blank(query):
                found = selection.long_term(query, count, asked["expand_context"], asked["score_threshold"])
                long_term = [each for each in found if each[0] not in short_term]
            if SEMANTIC in types and not is_blank(query):
                within = Filters(kinds=(MEMORY,), memories=features.selected(selection, asked["set_metadata"]))
                hits = engine.search(project.space, query, within, limit=count).hits
                known = [hit.original.memory for hit in hits if hit.original.memory]
            about = participant_hash(*selection.users) if selection.users and len(selection.users) == 1 else None
            given = [*short_term, *(event for event, _ in long_term)]
            log.record(project.space, "search", query, given, known, None, participant_hash=about)
        content: dict[str, Any] = (
            {"episodic_memory": _halves(long_term, short_term, summaries)} if wants_episodes else {}
        )
        if SEMANTIC in types:
            content["semantic_memory"] = features.present(known)
        return Response({"status": 0, "content": content})


def _listed(event: Event, session_key: str) -> dict[str, Any]:
    episode = episodes.present(event) | {"session_key": session_key, "content_type": "string"}
    plain = {k: v for k, v in episode.get("metadata", {}).items() if isinstance(v, str | int | float | Raw)}
    return episode | ({"filterable_metadata": plain} if plain else {})


class List(View):
    def post(self, request: Request) -> Response:
        asked = read_body(request, Paging)
        _, selection = _select(request, asked)
        start = asked["page_num"] * asked["page_size"]
        size = asked["page_size"]
        content = {}
        if asked["type"] != SEMANTIC:
            page = selection.page(start, size) if selection else []
            content["episodic_memory"] = [_listed(event, "/".join(names_in(asked))) for event in page]
        if asked["type"] != EPISODIC:
            known = features.selected(selection, asked["set_metadata"])[start : start + size] if selection else []
            content["semantic_memory"] = features.present(list(known))
        return Response({"status": 0, "content": content})


class DeleteEpisodes(View):
    def post(self, request: Request) -> Response:
        asked = read_body(request, EpisodeIds)
        project = project_for(request, asked, Role.EDITOR)
        try:
            ids = [UUID(each) for each in (asked["episodic_id"], *(asked["episodic_ids"] or ())) if each]
        except ValueError:
            raise Invalid("An episode's id is a UUID. Nothing was deleted.") from None
        if not ids:
            raise Invalid("Give episodic_id or episodic_ids. Nothing was deleted.")
        writing.delete(caller_of(request), project.space, ids)
        return Response(status=204)
