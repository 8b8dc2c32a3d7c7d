"""Makes model instances without `Model.__init__`, which costs more than the query that read their row.

It sets each field through its descriptor and sends two signals. Our fields and models need neither.
"""

from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Model
from django.db.models.base import ModelState

M = TypeVar("M", bound=Model)


def new_instance(model: type[M], values: dict[str, Any], *, is_stored: bool) -> M:
    """Returns an instance that keeps `values`, a dict by each field's `attname`. Fields not in it are deferred."""
    state = ModelState()
    state.fields_cache = {}
    if is_stored:
        state.adding = False
        state.db = DEFAULT_DB_ALIAS
    instance = model.__new__(model)
    instance.__dict__ = values
    instance._state = state
    return instance


def shallow_copy(instance: M) -> M:
    """Returns what `copy.copy` would."""
    twin = new_instance(type(instance), dict(vars(instance)), is_stored=not instance._state.adding)
    twin._state.fields_cache.update(instance._state.fields_cache)
    return twin
