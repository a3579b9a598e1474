"""Checks of single arguments, which every layer shares."""

import difflib
import math
import re
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array
from ._errors import InputError


def plain(value: Any) -> Any:
    """A whole number as Python's int, which cannot overflow, however it is stored. Anything else is left alone."""
    single = unwrapped(value)
    if isinstance(single, bool) or not isinstance(single, Real):
        return value
    return int(float(single)) if not isinstance(single, Integral) and float(single).is_integer() else single


def unwrapped(value: Any) -> Any:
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


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` if it is a finite real number from `low` to `high`."""
    if isinstance(single := unwrapped(value), Real) and not isinstance(single, bool):
        real = float(single)
        if math.isfinite(real) and low <= real <= high:
            return real
    span = "" if (low, high) == (-math.inf, math.inf) else f" from {low:g} to {high:g}"
    raise InputError(f"{name} must be a finite number{span}, not {value!r}")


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


def hertz(name: str, value: Any, low: float = 1) -> float:
    """A frequency, given as a number or as text with a unit, such as ``"30.72MHz"``."""
    if isinstance(value, str):
        match = re.fullmatch(r"(?i)\s*((?:\d+\.?\d*|\.\d+))(?:e([-+]?\d+))?\s*([kmg]?)(?:hz|s/s|sps)?\s*", value)
        if not match:
            raise InputError(f"{name} must be a frequency, such as 7.68e6 or 7.68MHz; not {value!r}")
        exponent = int(match[2] or 0) + {"": 0, "k": 3, "m": 6, "g": 9}[match[3].lower()]
        value = float(f"{match[1]}e{exponent}")
    return number(name, value, low, 1e12)
