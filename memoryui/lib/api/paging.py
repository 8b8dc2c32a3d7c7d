"""Pagination for the API's lists, which all answer with `{items, offset, limit, total}`."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from drf_spectacular.utils import inline_serializer
from rest_framework import serializers
from rest_framework.response import Response

from memoryui.lib.exact_json import Raw

DEFAULT_LIMIT = 100


def row_count(**options: Any) -> serializers.IntegerField:
    """Return a query field for a number of rows, from 1 up to the MAX_PAGE_ROWS setting."""
    message = "At most {max_value} rows fit on a page (MEMORYUI_MAX_PAGE_ROWS)."
    return serializers.IntegerField(
        min_value=1, max_value=settings.MAX_PAGE_ROWS, error_messages={"max_value": message}, **options
    )


class PageQuery(serializers.Serializer):
    offset = serializers.IntegerField(min_value=0, max_value=2**62, required=False)
    limit = row_count(default=min(DEFAULT_LIMIT, settings.MAX_PAGE_ROWS))


def page(items: Iterable[Any] | Raw, *, offset: int, limit: int, total: int) -> Response:
    """Return the response for items that are already sliced and serialized."""
    return Response(
        {"items": items if isinstance(items, Raw) else list(items), "offset": offset, "limit": limit, "total": total}
    )


def page_of(rows: QuerySet | list[Any], query: dict[str, Any], present: Callable[[Any], Any]) -> Response:
    """Slice `rows` by a validated `PageQuery`, serialize each with `present`, and return the response."""
    offset = query.get("offset", 0)
    limit = query["limit"]
    total = len(rows) if isinstance(rows, list) else rows.count()
    return page(map(present, rows[offset : offset + limit]), offset=offset, limit=limit, total=total)


@cache
def page_schema(item: type[serializers.Serializer]) -> serializers.Serializer:
    """Return the serializer that describes a page of `item` in the OpenAPI schema."""
    numbers = {name: serializers.IntegerField() for name in ("offset", "limit", "total")}
    return inline_serializer(f"{item.__name__}Page", {"items": item(many=True), **numbers})
