"""Where in time a channel lies: its mean delay and its strongest taps, with any floor of noise set aside."""

import numpy as np

from .._arrays import Array
from .._checks import integer
from .._errors import InputError
from .band import Band, responses_inside
from .taps import check_channel, trimmed, user_gains

_MIN_TAPS = 32  # among fewer, a floor of noise cannot be told from the channel


def tap_powers(h: Array) -> Array:
    """Each user's power at each tap, ``(users, taps)``. Taps that hold only noise count as 0."""
    power = (np.abs(h) ** 2).mean(axis=0)
    return np.where(power > _noise_ceiling(trimmed(power), len(h)), power, 0)


def noise_peak(antennas: float) -> float:
    """The power of a tap of noise, averaged over so many antennas, stays below this many times its mean."""
    return 1 + 5 / antennas**0.5 + 12 / antennas


def _noise_ceiling(power: Array, antennas: int) -> Array:
    """What noise alone stays below. There is noise if the weaker taps differ no more than sampling explains."""
    if power.shape[1] < _MIN_TAPS:
        return np.zeros((len(power), 1))
    low, floor, peak = np.quantile(power, [0.15, 0.5, 1], axis=1, keepdims=True)
    ceiling = floor * noise_peak(antennas)
    level = (low > floor * np.exp(-2 / antennas**0.5)) & (peak > 3 * ceiling)
    return np.where(level, ceiling, 0)


def mean_delays(h: Array, band: Band = None) -> Array:
    """Each user's mean delay in samples, ``(users,)``. Within a `band`, it is the mean group delay there."""
    h = check_channel(h)
    user_gains(h)
    power, lags = tap_powers(h), np.arange(h.shape[2])
    if band is None:
        return power @ lags / power.sum(axis=1)
    h = h * (power > 0)
    response, weighted = responses_inside(band, np.stack([h, lags * h]))
    return np.sum(response.conj() * weighted, axis=(0, 2)).real / np.sum(np.abs(response) ** 2, axis=(0, 2))


def check_timing(offset: object) -> int | str:
    if not isinstance(offset, str):
        return integer("timing_offset", offset, -(2**16), 2**16)
    if offset != "auto":
        raise InputError(f"timing_offset must be a whole number or 'auto', not {offset!r}")
    return offset


def timing_of(offset: int | str, h: Array, band: Band = None) -> int:
    """The tap that a `timing_offset` stands for. For "auto", every user's mean delay counts the same."""
    return round(float(mean_delays(h, band).mean())) if isinstance(offset, str) else offset


def strongest_stretch(power: Array, taps: int) -> tuple[int, float]:
    """Where `taps` taps in a row miss the least of any user's `tap_powers`, and the share that they miss."""
    total = np.pad(np.cumsum(power / power.sum(axis=1, keepdims=True), axis=1), ((0, 0), (1, 0)))
    taps = min(taps, power.shape[1])
    missed = (1 - total[:, taps:] + total[:, :-taps]).max(axis=0)
    return int(np.argmin(missed)), float(missed.min())
