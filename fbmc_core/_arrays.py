"""Arrays: their type, their limit in size, and how to walk through large ones."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

from numpy.typing import NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[Any]
#: The most values that one array of the library may hold: 4 GiB of complex numbers.
MAX_VALUES = 2**28
CACHE_VALUES = 2**15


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


def batches(count: int, size: int) -> Iterator[slice]:
    """The items 0 … `count` − 1, at most `size` at a time."""
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def cache_batches(count: int, values_each: int) -> Iterator[slice]:
    """As many items at a time as stay in a core's cache between two passes over them."""
    return batches(count, max(1, CACHE_VALUES // values_each))


def with_spare_columns(make: Callable[..., Array], shape: tuple[int, ...], row_axes: int = 1) -> Array:
    """A complex array of this `shape`, from `np.zeros` or `np.empty`, for FFTs across its rows.

    Rows that are a power of two apart evict each other from the cache, so each has a few unused values at its end.
    A row is made of the last `row_axes` axes.
    """
    row = math.prod(shape[-row_axes:])
    return make((*shape[:-row_axes], row + 4), complex)[..., :row].reshape(shape)
