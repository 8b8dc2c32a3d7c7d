"""Hooks, by which a lower app calls a higher one that it may not import.

The lower app owns a Hook, and higher apps add their handlers in `AppConfig.ready()`.
"""

from collections.abc import Callable
from typing import Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class Hook(Generic[P, R]):
    """A typed list of handlers, like a Django signal. Calling it returns their results.

    Handlers run in order inside the caller's transaction. One that raises refuses the write.
    """

    def __init__(self) -> None:
        self._handlers: list[Callable[P, R]] = []

    def add(self, handler: Callable[P, R]) -> None:
        if handler not in self._handlers:
            self._handlers.append(handler)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> list[R]:
        return [handler(*args, **kwargs) for handler in self._handlers]
