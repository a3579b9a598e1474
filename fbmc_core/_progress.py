"""Long loops report here, and a command may listen."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

Item = TypeVar("Item")
#: It takes the items of a loop and what the loop does, and yields the items.
LISTENER: ContextVar[Callable[[Any, str], Any] | None] = ContextVar("listener", default=None)


def tracked(items: Iterable[Item], what: str) -> Iterable[Item]:
    listener = LISTENER.get()
    return items if listener is None else listener(items, what)
