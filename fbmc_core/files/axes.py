"""Name an array's axes, bring them into the order (realisations, antennas, users, values), and select from them."""

import itertools
import math
import re
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._checks import choice
from .._errors import InputError, warn

LEADING = ("realisations", "antennas", "users")
#: The last axis has one of these names, by what it holds.
LAST = ("taps", "frequency", "paths")
_ALIASES = {"antenna": "antennas", "user": "users", "tap": "taps", "path": "paths"}
_ALIASES |= dict.fromkeys(("frequencies", "bins", "subcarriers"), "frequency")
_ALIASES |= dict.fromkeys(("realisation", "realizations", "realization"), "realisations")

#: A name for each axis of an array. An axis of length 1 may have None.
Names = tuple[str | None, ...]


class Layout(NamedTuple):
    """An array's shape, with any axes that MATLAB dropped put back, and the names of its axes."""

    shape: tuple[int, ...]
    names: Names


def axis_name(word: str) -> str:
    return choice("an axis", _ALIASES.get(word.lower(), word.lower()), (*LEADING, *LAST, "complex"))


def parse_axes(axes: str) -> Names:
    return tuple(axis_name(word) for word in re.split(r"[,\s]+", axes.strip()))


def named_layout(shape: tuple[int, ...], axes: str, from_matlab: bool = False) -> Layout:
    """Give the names in `axes` to the axes of `shape`, passing over those of length 1 where there are too many."""
    names = parse_axes(axes)
    single = ["taps" if name in LAST else name for name in names if name not in LEADING]
    if len(set(single)) < len(single):
        raise InputError(f"axes {axes!r} may have only one of {', '.join(LAST)}, and complex only once")
    if len(names) > len(shape) and (from_matlab or (len(shape), len(names)) == (2, 3)):
        shape += (1,) * (len(names) - len(shape))  # MATLAB drops last axes of length 1
    longer = [index for index, length in enumerate(shape) if length > 1]
    if not len(longer) <= len(names) <= len(shape):
        raise InputError(
            f"axes {axes!r} must name each of the {len(shape)} axes of shape {shape} once; "
            "only those of length 1 may be left out"
        )
    units = [index for index, length in enumerate(shape) if length == 1]
    readings = {}
    for extra in itertools.islice(itertools.combinations(units, len(names) - len(longer)), 4096):
        named = dict(zip(sorted([*longer, *extra]), names, strict=True))
        readings[tuple(named[index] for index in longer)] = named
    if len(readings) > 1:
        raise InputError(
            f"axes {axes!r} fit shape {shape} in several ways; name only the {len(longer)} axes that are longer than 1"
        )
    (named,) = readings.values()
    layout = Layout(shape, tuple(named.get(index) for index in range(len(shape))))
    if "complex" in names and shape[layout.names.index("complex")] != 2:
        raise InputError(f"the axis named complex must have length 2, but axes {axes!r} are those of shape {shape}")
    return layout


def plain_layout(shape: tuple[int, ...], last: str) -> Layout:
    """The library's own order, for an array whose axes were not named."""
    if len(shape) == 2:
        warn(f"reading shape {shape} as one user's (antennas, {last}); name the axes with --axes otherwise")
        return Layout(shape, ("antennas", last))
    if len(shape) not in (3, 4):
        raise InputError(
            f"the channel must have shape (antennas, users, {last}), not {shape}; name its axes with --axes"
        )
    return Layout(shape, (*LEADING, last)[-len(shape) :])


def ordered(array: Array, layout: Layout) -> Array:
    """The array as ``(realisations, antennas, users, values)``. Axes of the same name are merged, the last fastest."""
    array, names = array.reshape(layout.shape), list(layout.names)
    if "complex" in names:
        if np.iscomplexobj(array):
            raise InputError("an axis is named complex, but the array is complex already")
        real, imaginary = np.moveaxis(array, names.index("complex"), 0)
        array = joined(real, imaginary)
        names.remove("complex")
    groups = [[i for i, name in enumerate(names) if name == wanted] for wanted in LEADING]
    groups.append([i for i, name in enumerate(names) if name in LAST or name is None])
    lengths = [math.prod(array.shape[i] for i in group) for group in groups]
    return array.transpose([i for group in groups for i in group]).reshape(lengths)


def joined(real: Array, imaginary: Array) -> Array:
    values = np.empty(np.shape(real), np.result_type(real, np.complex64))
    values.real, values.imag = real, imaginary
    return values


def selection(select: str | None, shape: tuple[int, ...], last: str) -> list[slice | Array]:
    """One index for each of the four axes, from text such as ``users=0:8 antennas=0,2,4``."""
    indices: list[slice | Array] = [slice(None)] * 4
    parts = re.split(r"[,;\s]*([a-zA-Z]+)\s*=", select.strip()) if select else [""]
    if parts[0]:
        raise InputError(f"--select takes an axis and a range, such as users=0:8; not {select!r}")
    seen = set()
    for word, text in zip(parts[1::2], parts[2::2], strict=True):
        if (name := axis_name(word)) not in (*LEADING, last) or name in seen:
            raise InputError(f"--select may name each of {', '.join((*LEADING, last))} once; not {word} in {select!r}")
        seen.add(name)
        axis = (*LEADING, last).index(name)
        indices[axis] = _index(name, text, shape[axis])
    return indices


def split_selection(select: str | None) -> tuple[str | None, str | None]:
    """The part of `select` that is about realisations, and the rest."""
    found = re.findall(r"(?i)reali[sz]ations?\s*=[^a-z]*", select or "")
    if not select or not found:
        return None, select
    return " ".join(part.rstrip(",; ") for part in found), select.replace(found[0], "").strip(",; ")


def _index(name: str, text: str, length: int) -> slice | Array:
    pieces = []
    for part in text.split(","):
        if not re.fullmatch(r"\s*(-?\d+|(-?\d+)?:(-?\d+)?(:0*[1-9]\d*)?)\s*", part):
            raise InputError(f"--select takes numbers and ranges, such as {name}=0:8 or {name}=0,3; not {text!r}")
        ends = [int(end) if end.strip() else None for end in part.split(":")]
        piece = slice(*ends) if len(ends) > 1 else slice(ends[0], (ends[0] or 0) + 1 or None)
        if any(abs(end or 0) > length for end in ends[:2]) or not range(length)[piece]:
            raise InputError(f"--select {name}={part} does not fit the {length} {name}, which count from 0")
        pieces.append(piece)
    return pieces[0] if len(pieces) == 1 else np.concatenate([np.arange(length)[piece] for piece in pieces])


def selected(array: Array, indices: list[slice | Array]) -> Array:
    """Axes of length 1, such as those of delays that all antennas share, stay as they are."""
    for axis, index in enumerate(indices):
        if array.shape[axis] > 1:
            array = array[(*[slice(None)] * axis, index)]
    return array
