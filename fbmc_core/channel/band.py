"""The part of the band in which a channel is known. Taps that were fitted to a response say nothing beyond it."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import integer
from .._errors import InputError

#: Stretches of frequency in cycles per sample, each from its lowest to its highest. None is the whole band.
Band: TypeAlias = tuple[tuple[float, float], ...] | None


def common_band(bands: list[Band]) -> Band:
    """The frequencies that all of the bands cover."""
    common: Band = None
    for band in dict.fromkeys(bands):
        if common is None or band is None:
            common = band if common is None else common
            continue
        pairs = [(max(a, c + turn), min(b, d + turn)) for a, b in common for c, d in band for turn in (-1, 0, 1)]
        common = tuple((low, high) for low, high in pairs if low <= high)
        if not common:
            raise InputError("the responses have no frequencies in common")
    return common


def inside(band: Band, frequencies: Array) -> Array:
    """Whether each frequency, which counts modulo 1, lies in the band."""
    stretches = band if band is not None else ((0.0, 1.0),)
    return np.any([(frequencies - low + 1e-9) % 1 <= high - low + 2e-9 for low, high in stretches], axis=0)


def responses_inside(band: Band, h: Array) -> Array:
    """The response of the taps ``(..., taps)`` on a fine grid over the band, and always at its lowest frequency."""
    size = max(256, 4 * h.shape[-1])
    lowest = band[0][0] if band else 0.0
    shifted = h * np.exp(-2j * np.pi * lowest * np.arange(h.shape[-1]))
    return np.fft.fft(shifted, size)[..., inside(band, lowest + np.arange(size) / size)]


def covered(band: Band, subcarriers: int, asked: int | None = None) -> Array:
    """The subcarriers whose centres lie in the band, or only the one that is `asked` for, if it does."""
    if band is None:
        return np.arange(subcarriers) if asked is None else np.array([asked])
    rows = np.flatnonzero(inside(band, np.arange(subcarriers) / subcarriers))
    if rows.size == 0:
        raise InputError(f"the response covers none of the {subcarriers} subcarriers; check its spacing and the rate")
    if asked is not None and asked not in rows:
        raise InputError(f"subcarrier {asked} is in a guard band: the response covers subcarriers {describe(rows)}")
    return rows if asked is None else np.array([asked])


def check_active(active: ArrayLike | None, subcarriers: int, band: Band = None) -> Array:
    """The subcarriers in use, in order. By default those that the `band` covers."""
    if active is None:
        return covered(band, subcarriers)
    given = np.asarray(sorted(active) if isinstance(active, set | frozenset) else active)
    if given.dtype == bool and given.shape == (subcarriers,):
        given = np.flatnonzero(given)
    if given.ndim != 1:
        raise InputError(f"active lists the indices of the subcarriers in use, such as range(10, 160); not {active!r}")
    if given.size == 0:
        raise InputError("active is empty; at least one subcarrier must be in use")
    name = (
        "each index in active (for one below 0, add M)"
        if given.dtype.kind in "if" and given.min() < 0
        else "each index in active"
    )
    rows = np.unique([integer(name, index, 0, subcarriers - 1) for index in given.tolist()])
    if len(rows) < len(given):
        raise InputError(
            "active names a subcarrier twice; it lists indices, or has one truth value for each subcarrier"
        )
    if (outside := np.setdiff1d(rows, covered(band, subcarriers))).size:
        covered(band, subcarriers, outside[0])  # it refuses, and says which are covered
    return rows


def band_around(rows: Array, subcarriers: int) -> Band:
    """The band that covers just these subcarriers."""
    if len(rows) == subcarriers:
        return None
    return tuple((run[0] / subcarriers, run[-1] / subcarriers) for run in _runs(rows))


def well_inside(rows: Array, subcarriers: int, rolls_off: bool = True) -> int:
    """The one of `rows` that is furthest from all edges. Where a channel `rolls_off`, half the sample rate is one."""
    edges = np.setdiff1d(np.arange(subcarriers), rows)
    if rolls_off:
        edges = np.append(edges, subcarriers // 2)
    elif edges.size == 0:
        return subcarriers // 2
    edges = np.sort(np.concatenate([edges - subcarriers, edges, edges + subcarriers]))
    above = np.searchsorted(edges, rows)
    return int(rows[np.argmax(np.minimum(edges[above] - rows, rows - edges[above - 1]))])


def describe(rows: Array) -> str:
    return " and ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in _runs(rows))


def _runs(rows: Array) -> list[list[int]]:
    return [run.tolist() for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)]
