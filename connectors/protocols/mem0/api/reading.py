"""Search and list. `/v3/` wants the ids inside the filter, and `/v2/` takes them beside it too."""

from typing import Any

from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.mem0 import filters, queries
from connectors.protocols.mem0.api import serializers
from connectors.protocols.mem0.api.base import View, page_of
from connectors.protocols.mem0.filters import Row
from connectors.protocols.mem0.scopes import IDS
from memoryui.lib.api.fields import read_body
from memoryui.lib.errors import Invalid
from recall.search import engine
from recall.search.query import MAX_LENGTH
from recall.search.scope import MEMORY, Filters
from recall.services import log
from sessions.models import participant_hash
from spaces.models import Space
from teams.models import Role

_SHORTHANDS = {"start_date": ("created_at", "gte"), "end_date": ("created_at", "lte"), "keywords": ("keywords", "eq")}
_SHORTHANDS["categories"] = ("categories", "in")


def _rows(space: Space, asked: dict[str, Any], generation: str) -> list[Row]:
    ids = {name: asked[name] for name in IDS if asked.get(name) is not None}
    if ids and generation == "3":
        raise Invalid(f"Put {', '.join(ids)} inside filters.")
    beside = [{name: {operation: asked[key]}} for key, (name, operation) in _SHORTHANDS.items() if asked.get(key)]
    parts = [asked.get("filters"), ids, {"metadata": asked.get("metadata") or {}}, *beside]
    wanted = filters.every([filters.parse(each) for each in parts])
    if wanted.fields.isdisjoint(IDS) and (generation == "3" or not wanted.fields):
        raise Invalid(f'The filters must name at least one of {", ".join(IDS)}. "*" stands for any.')
    return list(queries.matching(queries.active(space), wanted, expired_too=bool(asked.get("show_expired"))))


def _shown(row: Row, asked: dict[str, Any]) -> dict[str, Any]:
    whole = queries.present(row)
    return {name: whole[name] for name in whole if name in ("id", *(asked.get("fields") or whole))}


class Listing(View):
    def post(self, request: Request, generation: str, **_: str) -> Response:
        space = self.space(Role.VIEWER)
        asked = read_body(request, serializers.Listing)
        page = page_of(request, _rows(space, asked, generation), asked)
        return Response(page | {"results": [_shown(row, asked) for row in page["results"]]})


class Search(View):
    def post(self, request: Request, generation: str, **_: str) -> Response:
        space = self.space(Role.VIEWER)
        asked = read_body(request, serializers.Search)
        rows = {row["id"]: row for row in _rows(space, asked, generation)}
        within = Filters(kinds=(MEMORY,), memories=queries.with_ids(list(rows)))
        text = asked["query"][:MAX_LENGTH]
        limit = asked.get("top_k") or asked.get("limit") or 10
        results = engine.search(space, text, within, limit=limit)
        threshold = 0.1 if asked.get("threshold") is None else asked["threshold"]
        scored = zip(results.hits, results.falling_closeness(), strict=True)
        given = [(hit.original.memory, score) for hit, score in scored if hit.original.memory and score >= threshold]
        people = {row["participant"] for row in rows.values()}
        about = participant_hash(*people) if len(people) == 1 else None
        log.record(space, "search", text, [], [memory for memory, _ in given], None, participant_hash=about)
        shown = [_shown(queries.row_of(memory), asked) | {"score": round(score, 4)} for memory, score in given]
        return Response({"results": shown})
