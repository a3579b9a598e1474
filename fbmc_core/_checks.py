"""Input checks and type names that every layer shares."""

import difflib
import inspect
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator

#: The most values that one array of the library may hold: 4 GiB of complex numbers.
MAX_VALUES = 2**28


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the value, and what would work."""


class InputWarning(UserWarning):
    """An input is usable, but is probably not what was meant, or had to be interpreted."""


class RunError(RuntimeError):
    """A run failed through no fault of its input, as when its workers are lost."""


class ChapterError(RunError):
    """A chapter failed, or the book built with warnings."""


def plain(value: Any) -> Any:
    """A whole number as Python's int, which cannot overflow, however it is stored. Anything else is left alone."""
    single = _unwrapped(value)
    if isinstance(single, bool) or not isinstance(single, Real):
        return value
    return int(float(single)) if not isinstance(single, Integral) and float(single).is_integer() else single


def _unwrapped(value: Any) -> Any:
    """The Python value in a NumPy scalar, or in an array with no dimensions."""
    return value.item() if getattr(value, "shape", None) == () else value


def settle(frozen: object, **values: Any) -> None:
    """Store checked values in a frozen dataclass."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def integer(name: str, value: Any, low: int = 1, high: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`. Compute with the result only."""
    whole = plain(value)
    if isinstance(whole, Integral) and not isinstance(whole, bool):
        whole = int(whole)
        if whole >= low and (high is None or whole <= high):
            return whole
    span = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def generator(rng: Seed) -> np.random.Generator:
    """A generator from a seed, or the generator itself."""
    return np.random.default_rng(integer("a seed", rng, 0) if isinstance(_unwrapped(rng), Real) else rng)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` if it is a finite real number from `low` to `high`."""
    if isinstance(single := _unwrapped(value), Real) and not isinstance(single, bool):
        real = float(single)
        if math.isfinite(real) and low <= real <= high:
            return real
    span = "" if (low, high) == (-math.inf, math.inf) else f" from {low:g} to {high:g}"
    raise InputError(f"{name} must be a finite number{span}, not {value!r}")


def noise_power(snr_db: float) -> float:
    """The noise power per sample at an SNR of `snr_db`, for symbols of unit power."""
    if np.ndim(snr_db) == 0 and snr_db == math.inf:
        return 0.0
    return 10 ** (-number("snr_db", snr_db, -300, 300) / 10)


def noise_powers(snr_db: ArrayLike) -> Array:
    """The same for one SNR or many, with a last axis of length 1 for the users."""
    levels = numeric("snr_db", snr_db)
    return np.reshape([noise_power(level) for level in levels.flat], (*levels.shape, 1))


def nearest(word: str, options: Iterable[str]) -> str:
    """A sentence that suggests the option closest to `word`, or nothing."""
    lower = {option.lower(): option for option in options}
    close = difflib.get_close_matches(word.lower(), lower, n=1, cutoff=0.5)
    return f" Did you mean {lower[close[0]]!r}?" if close else ""


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Return `value` if it is one of `options`."""
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}; not {value!r}.{nearest(str(value), options)}")
    return value


def numeric(name: str, value: ArrayLike) -> Array:
    """Return `value` as an array of real or complex numbers."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array: {error}") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} must hold real or complex numbers, not values of type {array.dtype}")
    return array


def finite(name: str, value: ArrayLike) -> Array:
    """Return `value` as an array of finite numbers."""
    array = numeric(name, value)
    if not np.isfinite(array).all():
        where = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise InputError(f"{name} holds {array[where]} at index {where}; every value must be finite")
    return array


def fits_memory(what: str, shape: Iterable[int], limit: int = MAX_VALUES) -> None:
    """Refuse an array of this shape before it is made."""
    shape = tuple(int(n) for n in shape)
    if math.prod(shape) > limit:
        raise InputError(
            f"{what} of shape {shape} would hold {math.prod(shape):,} values; the limit is {limit:,} "
            f"({limit * 16 / 2**30:g} GiB of complex numbers). Use a smaller size."
        )


def read_only(array: Array) -> Array:
    """Protect an array that is cached or shared."""
    array.flags.writeable = False
    return array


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


def hertz(name: str, value: Any, low: float = 1) -> float:
    """A frequency, given as a number or as text with a unit, such as ``"30.72MHz"``."""
    if isinstance(value, str):
        match = re.fullmatch(r"(?i)\s*((?:\d+\.?\d*|\.\d+))(?:e([-+]?\d+))?\s*([kmg]?)(?:hz|s/s|sps)?\s*", value)
        if not match:
            raise InputError(f"{name} must be a frequency, such as 7.68e6 or 7.68MHz; not {value!r}")
        exponent = int(match[2] or 0) + {"": 0, "k": 3, "m": 6, "g": 9}[match[3].lower()]
        value = float(f"{match[1]}e{exponent}")
    return number(name, value, low, 1e12)


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ``~`` expanded, which a shell does not do inside quotes. A name such as ``~draft`` stays as it is."""
    return Path(os.path.expanduser(path))
