"""What goes with a channel's taps: where they are known, and whether anything is sent elsewhere.

Some public functions return an array that remembers this. Every public function that takes a channel calls `unwrap`
first, and from there on the `Coverage` is an argument like any other.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array, batches, read_only
from .._errors import warn
from .band import Band, band_around, check_active, common_band, covered
from .taps import trimmed

_WEAK, _EMPTY = 0.25, 0.01  # of the mean power over the band
_EMPTY_SHARE = 1 / 16  # of the subcarriers
_CLEARING_LINKS = 8  # so many pairs of antenna and user seldom fade together, and clear most channels


@dataclass(frozen=True)
class Coverage:
    """The `band` in which a channel is known. If it is `guarded`, the rest are guard bands, where nothing is sent."""

    band: Band = None
    guarded: bool = False

    def narrowed(self, active: ArrayLike | None, subcarriers: int) -> Coverage:
        """The coverage once only the `active` subcarriers are in use. None leaves it as it is."""
        if active is None:
            return self
        band = band_around(check_active(active, subcarriers, self.band), subcarriers)
        return Coverage(band, guarded=band is not None)

    def active(self, subcarriers: int) -> Array | None:
        """The subcarriers in use, or None if all are."""
        return read_only(covered(self.band, subcarriers)) if self.guarded else None


class RememberingArray(np.ndarray):
    """Taps that keep their `coverage` when they are sliced, scaled, joined or sent to a worker."""

    coverage: Coverage

    def __array_finalize__(self, source: Any) -> None:
        self.coverage = getattr(source, "coverage", Coverage())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array.ndim == 0:
            return array[()]
        return wrap(np.asarray(array), self.coverage if array.ndim > 2 else Coverage())

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        result = super().__array_function__(func, types, args, kwargs)
        return wrap(result, _joined(args[0])) if func in (np.concatenate, np.stack, np.vstack) else result

    def __reduce__(self) -> Any:
        return wrap, unwrap(self)


def wrap(h: Array, coverage: Coverage) -> Array:
    """The taps as they are handed to a reader's code, which may pass them on with nothing else."""
    if coverage.band is None:
        return h
    remembering = h.view(RememberingArray)
    remembering.coverage = coverage
    return remembering


def unwrap(h: Any) -> tuple[Any, Coverage]:
    """The taps, not yet checked, and what they remembered."""
    if isinstance(h, RememberingArray):
        return np.asarray(h), h.coverage
    return h, _joined(h) if isinstance(h, list | tuple) else Coverage()


def _joined(parts: Iterable[Any]) -> Coverage:
    coverages = [part.coverage for part in parts if isinstance(part, RememberingArray) and part.coverage.band]
    band = common_band([coverage.band for coverage in coverages])
    return Coverage(band, guarded=band is not None and all(coverage.guarded for coverage in coverages))


def warn_if_empty(h: Array, subcarriers: int) -> None:
    """Warn of plain taps that are empty over a part of the band at all antennas, as an estimate is in guard bands."""
    least = _EMPTY_SHARE * subcarriers
    few = h[: max(2, _CLEARING_LINKS // h.shape[1])]
    # At one antenna, that cannot be told from a fade.
    if len(h) == 1 or np.sum(_relative_power(few, subcarriers) < _WEAK) < least:
        return
    h = trimmed(h)
    power = _relative_power(h, subcarriers)
    # Taps that end abruptly leak into the empty part, which a taper stops.
    tapered = _relative_power(h * np.hanning(h.shape[2] + 2)[1:-1], subcarriers)
    if np.sum((power < _WEAK) & (np.minimum(power, tapered) < _EMPTY)) >= least:
        warn(
            "the channel is empty over a part of the band at all antennas. If nothing is sent there, give the "
            "subcarriers in use as active; a design for the whole band may lose many decibels."
        )


def _relative_power(h: Array, subcarriers: int) -> Array:
    """The power at each subcarrier, summed over antennas and users, over its mean."""
    ratio = math.ceil(h.shape[2] / subcarriers)
    power = np.zeros(subcarriers)
    for some in batches(len(h), 64):
        spectra = scipy.fft.fft(h[some], ratio * subcarriers)[..., ::ratio]
        power += np.sum(abs(spectra) ** 2, axis=(0, 1))
    return power / power.mean() if power.any() else power + 1
