"""Fit taps to one user's frequency response, on whichever frequencies it is known."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._errors import InputError
from ..channel.noise import complex_normal
from ..channel.timing import noise_peak

_ACCURACY = 1e-5  # the window of taps stops growing at this error
_EDGE = 0.46  # cycles per sample. A fractional delay makes the response jump at 0.5, which no short filter follows.
_MAX_TAPS = 1024
_MAX_ROWS = 128  # so many random mixtures of the antennas are enough to place the window
_MARGIN = 8  # taps on either side. Without them, the skirt of a fractional delay is mimicked by a huge band edge.
_FILLER = 20  # taps on either side that make a response rise from nothing within a tenth of the band
_PERIOD = 2**14  # the longest delay that is searched for


class Fit(NamedTuple):
    """Taps ``(rows, lags)`` from the lag `first` on, and the share of the response's power that they miss.

    `distinct` is False if the taps are no stronger than what was left out, so that the fit means nothing.
    `exact` says that the channel is these few taps and no more.
    """

    taps: Array
    first: int
    error: float
    distinct: bool
    exact: bool


def fit_taps(response: Array, frequencies: Array, seed: int) -> Fit:
    """Find the shortest window of taps that explains the responses ``(rows, bins)``, and fit it by a Wiener filter.

    A wide guard band leaves some combinations of taps unknown. Zeros there would be a deep fade that the real channel
    does not have, and Stage 1 would spread its inverse over the whole band. So the taps are then drawn, from `seed`,
    as a Gaussian channel with the measured delay profile that has these very bins.
    """
    scale = np.sqrt(np.mean(np.abs(response) ** 2, axis=1, keepdims=True))
    scale[scale == 0] = 1
    response = response / scale
    inner = np.abs(frequencies) <= _EDGE if len(frequencies) >= 16 else np.ones(len(frequencies), bool)
    inner |= inner.sum() < len(inner) / 2
    some = response[:, inner]
    if len(some) > _MAX_ROWS:
        turns = np.exp(2j * np.pi * np.random.default_rng(seed).random((len(some), 1)))
        some = np.array([part.sum(axis=0) for part in np.array_split(some * turns, _MAX_ROWS)])
        some /= np.sqrt(np.mean(np.abs(some) ** 2))
    lags, noise, distinct = _window(some, frequencies[inner])

    exact = _exact_lags(some, frequencies[inner], lags) if noise < _ACCURACY else None
    if exact is not None:
        lags, noise = exact, 0.0
    elif noise < 1e-2:
        margin = int(np.clip((0.75 / _spacing(frequencies) - len(lags)) // 2, 0, _MARGIN))
        lags = np.arange(lags[0] - margin, lags[-1] + margin + 1)

    waves, noise = _waves(lags, frequencies), max(noise, 1e-14)
    profile = np.mean(np.abs(response @ np.linalg.pinv(waves, rtol=0.3)) ** 2, axis=0)
    size = np.sqrt(profile / profile.sum() + 1e-6)
    weights = np.where(inner, 1, min(1, 10 * max(noise, _ACCURACY)) ** 0.5)
    left, values, right = np.linalg.svd(size[:, None] * waves * weights, full_matrices=False)
    wiener = (weights[:, None] * right.conj().T * values / (values**2 + noise)) @ left.conj().T * size
    taps = response @ wiener
    has_guard = len(frequencies) * _spacing(frequencies) < 2 * _EDGE
    if has_guard:
        drawn = complex_normal(seed, taps.shape) * size * response.any(axis=1, keepdims=True)
        taps += drawn - drawn @ waves @ wiener
    # Taps at the ends that hold no more than the fit's own noise would only add delay.
    needed = np.flatnonzero(np.mean(np.abs(taps) ** 2, axis=0) > min(4 * noise / len(frequencies), 1e-3))
    kept = slice(needed[0], needed[-1] + 1) if needed.size else slice(None)
    taps, lags = taps[:, kept], lags[kept]
    if has_guard and exact is None:
        taps, lags = _without_fade(taps, lags, frequencies, seed)
    error = np.mean(np.abs(taps @ _waves(lags, frequencies) - response)[:, inner] ** 2)
    return Fit(taps * scale, int(lags[0]), float(error), distinct, exact is not None)


def _without_fade(taps: Array, lags: Array, frequencies: Array, seed: int) -> tuple[Array, Array]:
    """If the bins force a fade on all antennas in the guard band, as a roll-off does, fill it with longer taps."""
    size = max(256, 4 * len(lags))
    level = np.mean(np.abs(np.fft.fft(taps, size)) ** 2, axis=0)
    deepest = (np.argmin(level) / size + 0.5) % 1 - 0.5
    if level.min() > 0.05 or len(taps) < 4 or frequencies.min() <= deepest <= frequencies.max():
        return taps, lags
    centre = lags[np.argmax(np.sum(np.abs(taps) ** 2, axis=0))]
    wide = np.arange(min(lags[0], centre - _FILLER), max(lags[-1], centre + _FILLER) + 1)
    grid = np.linspace(frequencies.min(), frequencies.max(), 4 * len(wide))
    left, values, _ = np.linalg.svd(_waves(wide, grid), full_matrices=False)
    unseen = left[:, values < 1e-3 * values[0]]
    filled = complex_normal(seed + 1, (len(taps), len(wide))) @ unseen @ unseen.conj().T / np.sqrt(2 * len(wide))
    filled[:, lags - wide[0]] += taps
    return filled, wide


def _window(response: Array, frequencies: Array) -> tuple[Array, float, bool]:
    """Start from the strongest lag, and take in what stands out of the remainder, until only noise is left.

    Returns the lags, the noise power in a bin, and whether the window holds clearly more than noise.
    """
    rows, bins = response.shape
    period = int(np.clip(1 / _spacing(frequencies) + 1e-6, 1, _PERIOD))  # delays this far apart look alike
    candidates = np.arange(period) - period // 8
    peak = candidates[np.argmax(_delay_powers(response, frequencies, candidates))]
    reach = min(period, 2 * _MAX_TAPS)
    candidates = np.arange(reach) + peak - reach // 4
    low, high, noise = peak, peak, 1.0
    while True:
        lags = np.arange(low, high + 1)
        basis = _span(_waves(lags, frequencies), min(noise, 1e-3) / 1000)
        rest = response - response @ basis.conj().T @ basis
        unexplained, spare = np.sum(np.abs(rest) ** 2) / rows, bins - len(basis)
        noise = unexplained / max(spare, 1)
        distinct = spare == 0 or (bins - unexplained) / len(basis) > 4 * noise and (bins >= 64 or noise < 0.3)
        outside = (candidates < low) | (candidates > high)
        if noise < _ACCURACY or not outside.any():
            return lags, noise, distinct
        # What a lag would explain: only the part of its wave that the window lacks counts.
        lacking = np.maximum(bins - _delay_powers(basis, frequencies, candidates), 1e-6 * bins)
        powers = outside * _delay_powers(rest, frequencies, candidates) / rows / lacking
        ceiling = _chance(rest) * noise
        if powers.max() < ceiling:
            return lags, noise, distinct
        strong = candidates[powers >= max(powers.max() / 2, ceiling)]
        distance = np.minimum(np.abs(strong - low), np.abs(strong - high))
        strong = strong[distance <= max(2 * distance.min(), len(lags) // 8)]  # far lags may only mimic near ones
        low, high = min(low, strong.min()), max(high, strong.max())
        if high - low >= _MAX_TAPS:
            raise InputError(f"the response needs more than {_MAX_TAPS} taps; take a part of its band, at a lower rate")


def _chance(noise: Array) -> float:
    """How many times its mean the power of one lag of noise may reach. An antenna in a fade can outweigh the rest."""
    power = np.sum(np.abs(noise) ** 2, axis=1)
    return 0.5 + noise_peak(float(power.sum() ** 2 / np.sum(power**2)))


def _exact_lags(response: Array, frequencies: Array, lags: Array) -> Array | None:
    """The lags of a channel that really is a few taps near these, as when the response came from an FFT."""
    lags = np.arange(lags[0] - 4, lags[-1] + 5)
    if len(lags) > 0.9 * len(frequencies):
        return None
    waves = _waves(lags, frequencies)
    taps = response @ np.linalg.pinv(waves)
    power = np.mean(np.abs(taps) ** 2, axis=0)
    used = np.flatnonzero(power > 1e-10)
    fits = np.mean(np.abs(taps @ waves - response) ** 2) < 1e-12
    return lags[used[0] : used[-1] + 1] if fits and used[0] > 0 and used[-1] < len(lags) - 1 else None


def _span(waves: Array, floor: float) -> Array:
    """Orthonormal rows for the responses that these taps can make, where a typical channel exceeds the `floor`."""
    _, values, right = np.linalg.svd(waves, full_matrices=False)
    return right[values**2 > min(max(floor, 1e-14) * len(waves), 0.1 * values[0] ** 2)]


def _delay_powers(response: Array, frequencies: Array, lags: Array) -> Array:
    """The squared inner product of the rows with the wave of each of the consecutive `lags`, summed over the rows."""
    spacing = _spacing(frequencies)
    steps = (frequencies - frequencies.min()) / spacing
    if len(lags) < 64 or steps.max() > 4 * _PERIOD or not np.allclose(steps, np.rint(steps), rtol=0, atol=1e-3):
        pieces = np.array_split(lags, 1 + len(lags) * len(frequencies) // 2**21)
        return np.concatenate([np.sum(np.abs(response @ _waves(some, -frequencies).T) ** 2, axis=0) for some in pieces])
    from scipy.signal import czt  # slow to import

    grid = np.zeros((len(response), round(steps.max()) + 1), complex)
    grid[:, np.rint(steps).astype(int)] = response
    turn = 2j * np.pi * spacing
    return np.sum(np.abs(czt(grid, len(lags), np.exp(turn), np.exp(-turn * lags[0]))) ** 2, axis=0)


def _spacing(frequencies: Array) -> float:
    return float(np.median(np.diff(np.sort(frequencies)))) if len(frequencies) > 1 else 1.0


def _waves(lags: Array, frequencies: Array) -> Array:
    return np.exp(-2j * np.pi * np.outer(lags, frequencies))
