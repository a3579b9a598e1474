"""An array that is still in its file: its shape is known, and its memory is not yet taken."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array, fits_memory
from .._errors import InputError

#: The most values that an array in a channel file may hold: 1 GiB of complex numbers.
MAX_FILE_VALUES = 2**26
MAX_ENTRIES = 2**17
MAX_DEPTH = 32


@dataclass(frozen=True)
class Stored:
    """A numeric array. A stack of several has them on its first axes, and `padded` names an axis where they differ."""

    shape: tuple[int, ...]
    is_complex: bool
    read: Callable[[], Array]
    stacked: bool = False
    padded: int | None = None

    def load(self) -> Array:
        fits_memory("an array", self.shape, MAX_FILE_VALUES)
        try:
            return self.read()
        except InputError:
            raise
        except (ValueError, TypeError) as error:
            raise InputError(f"the array is damaged or incomplete ({error})") from None


@dataclass
class Contents:
    """What a file holds, by name: the numeric arrays, and the kinds of everything else."""

    arrays: dict[str, Stored] = field(default_factory=dict)
    others: dict[str, str] = field(default_factory=dict)
    from_matlab: bool = False

    def add(self, name: str, entry: Stored | str) -> None:
        if len(self.arrays) + len(self.others) >= MAX_ENTRIES:
            raise InputError(f"it has more than {MAX_ENTRIES:,} entries; save the channel in a file of its own")
        if isinstance(entry, str):
            self.others[name] = entry
        elif math.prod(entry.shape) == 0:
            self.others[name] = "empty"
        else:
            self.arrays[name] = entry


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"its entries are nested more than {MAX_DEPTH} deep")


def subscripts(position: int, shape: tuple[int, ...]) -> str:
    """How MATLAB addresses the member at this place in memory: by one number in a vector, and else by all."""
    if sum(length > 1 for length in shape) < 2:
        return str(position + 1)
    return ",".join(str(index + 1) for index in np.unravel_index(position, shape, order="F"))


def stack(members: Sequence[Stored], grid: tuple[int, ...]) -> Stored | None:
    """The members along new first axes of the lengths `grid`, padded with zeros. None if two axes differ."""
    axes = max(len(member.shape) for member in members)
    shapes = np.array([member.shape + (1,) * (axes - len(member.shape)) for member in members], int)
    uneven = np.flatnonzero(np.ptp(shapes, axis=0))
    if len(uneven) > 1:
        return None
    shape, is_complex = (*grid, *shapes.max(axis=0).tolist()), any(member.is_complex for member in members)
    padded = int(uneven[0]) + len(grid) if len(uneven) else None
    return Stored(shape, is_complex, lambda: _read_stack(members, shapes, is_complex).reshape(shape), True, padded)


def _read_stack(members: Sequence[Stored], shapes: Array, is_complex: bool) -> Array:
    whole = np.zeros((len(members), *shapes.max(axis=0)), complex if is_complex else float)
    for index, (member, shape) in enumerate(zip(members, shapes, strict=True)):
        whole[index][tuple(slice(length) for length in shape)] = member.load().reshape(shape)
    return whole
