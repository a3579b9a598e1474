"""The errors and warnings of the package."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the value, and what would work."""


class InputWarning(UserWarning):
    """An input is usable, but is probably not what was meant, or had to be interpreted."""


class RunError(RuntimeError):
    """A run failed through no fault of its input, as when its workers are lost."""


class ChapterError(RunError):
    """A chapter failed, or the book built with warnings."""


_HELD: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the messages of `warn` in a list, and show none. Unlike `warnings.catch_warnings`, it suits threads."""
    messages: list[str] = []
    token = _HELD.set(messages)
    try:
        yield messages
    finally:
        _HELD.reset(token)


def warn(message: str) -> None:
    """An `InputWarning` that points at the caller's own line."""
    if (held := _HELD.get()) is not None:
        held.append(message)
        return
    level, frame = 2, inspect.currentframe()
    while frame and (frame := frame.f_back) and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        level += 1
    warnings.warn(message, InputWarning, stacklevel=level)
