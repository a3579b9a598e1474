"""Arrays: their type, their limit in size, and how to walk through large ones."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

from numpy.typing import NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[Any]
#: The most values that one array of the library may hold: 4 GiB of complex numbers.
MAX_VALUES = 2**28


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
