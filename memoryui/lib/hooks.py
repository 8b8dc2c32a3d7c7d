"""How a lower app calls upward: it owns a Hook, and higher apps add to it in `AppConfig.ready()`."""

from collections.abc import Callable
from typing import Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class Hook(Generic[P, R]):
    """Handlers run in order inside the caller's transaction. One that raises refuses the write."""

    def __init__(self) -> None:
        self._handlers: list[Callable[P, R]] = []

    def add(self, handler: Callable[P, R]) -> None:
        if handler not in self._handlers:
            self._handlers.append(handler)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> list[R]:
        return [handler(*args, **kwargs) for handler in self._handlers]
