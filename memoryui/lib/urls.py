"""Builds URLs quickly. A list has a hundred links, and Django's `reverse` checks each against its route."""

from functools import lru_cache
from typing import Any
from uuid import UUID

from django.urls import get_script_prefix, reverse


@lru_cache(maxsize=1000)
def _pattern(name: str, kinds: tuple[type, ...], script_prefix: str) -> str:
    """Return a route's URL with `{}` for each argument. `reverse` puts `script_prefix` before it."""
    samples = [UUID(int=place) if kind is UUID else 10**17 + place for place, kind in enumerate(kinds)]
    pattern = reverse(name, args=samples)
    for sample in samples:
        pattern = pattern.replace(str(sample), "{}")
    return pattern


def _needs_no_check(argument: Any) -> bool:
    return type(argument) is UUID or (type(argument) is int and argument >= 0)


def url_for(name: str, *arguments: Any) -> str:
    """Return what `reverse` does for a route's name and its positional arguments."""
    if all(map(_needs_no_check, arguments)):
        return _pattern(name, tuple(map(type, arguments)), get_script_prefix()).format(*arguments)
    return reverse(name, args=arguments)
