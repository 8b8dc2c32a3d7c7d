"""mem0 API views that list and search memories.

`/v3/` wants the ids inside the filter, and `/v2/` takes them beside it too.
"""

from typing import Any

from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.mem0 import filters, queries
from connectors.protocols.mem0.api import serializers
from connectors.protocols.mem0.api.base import View, paginate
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

# Keys beside `filters`, each with the field and the operator that it stands for.
_SHORTHANDS = {
    "start_date": ("created_at", "gte"),
    "end_date": ("created_at", "lte"),
    "keywords": ("keywords", "eq"),
    "categories": ("categories", "in"),
}


def _matching_rows(space: Space, data: dict[str, Any], generation: str) -> list[Row]:
    """Return the active memories that pass the request's filters and the shorthands beside them."""
    ids = {name: data[name] for name in IDS if data.get(name) is not None}
    if ids and generation == "3":
        raise Invalid(f"Put {', '.join(ids)} inside filters.")
    shorthands = [{name: {operation: data[key]}} for key, (name, operation) in _SHORTHANDS.items() if data.get(key)]
    parts = [data.get("filters"), ids, {"metadata": data.get("metadata") or {}}, *shorthands]
    wanted = filters.all_of([filters.parse(each) for each in parts])
    if wanted.fields.isdisjoint(IDS) and (generation == "3" or not wanted.fields):
        raise Invalid(f'The filters must name at least one of {", ".join(IDS)}. "*" stands for any.')
    return list(queries.matching(queries.active(space), wanted, expired_too=bool(data.get("show_expired"))))


def _present_chosen_fields(row: Row, data: dict[str, Any]) -> dict[str, Any]:
    whole = queries.present(row)
    return {name: whole[name] for name in whole if name in ("id", *(data.get("fields") or whole))}


class Listing(View):
    def post(self, request: Request, generation: str, **_: str) -> Response:
        space = self.space(Role.VIEWER)
        data = read_body(request, serializers.Listing)
        page = paginate(request, _matching_rows(space, data, generation), data)
        return Response(page | {"results": [_present_chosen_fields(row, data) for row in page["results"]]})


class Search(View):
    def post(self, request: Request, generation: str, **_: str) -> Response:
        space = self.space(Role.VIEWER)
        data = read_body(request, serializers.Search)
        rows = {row["id"]: row for row in _matching_rows(space, data, generation)}
        within = Filters(kinds=(MEMORY,), memories=queries.with_ids(list(rows)))
        text = data["query"][:MAX_LENGTH]
        limit = data.get("top_k") or data.get("limit") or 10
        results = engine.search(space, text, within, limit=limit)
        threshold = 0.1 if data.get("threshold") is None else data["threshold"]
        scored = zip(results.hits, results.monotonic_closeness(), strict=True)
        returned = [(hit.original.memory, score) for hit, score in scored if hit.original.memory and score >= threshold]
        people = {row["participant"] for row in rows.values()}
        about_hash = participant_hash(*people) if len(people) == 1 else None
        log.record(space, "search", text, [], [memory for memory, _ in returned], None, participant_hash=about_hash)
        shown = [
            _present_chosen_fields(queries.row_of(memory), data) | {"score": round(score, 4)}
            for memory, score in returned
        ]
        return Response({"results": shown})
