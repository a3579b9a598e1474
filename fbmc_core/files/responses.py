"""Frequency responses as instruments and simulators give them: find the bins that hold data, and make taps."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import Array, fits_memory
from .._checks import finite
from .._errors import InputError, warn
from ..channel.band import Band, common_band, inside
from .fitting import Fit, fit_taps

_STEP = 20  # a guard bin that holds only noise is at least this many times weaker than the band beside it
_BRIDGED = 4.5  # spacings. A narrower gap, such as the carrier's, is interpolated and counts as covered.
_POOR_FIT = 1e-3


class Taps(NamedTuple):
    """Taps ``(realisations, antennas, users, taps)``, the band that they hold for, and the worst fit's error.

    `lead` is the tap on which a fitted response's time 0 has come to lie.
    """

    taps: Array
    band: Band = None
    error: float | None = None
    lead: int = 0


def taps_from_responses(responses: Array, frequencies: Array, whole_grid: bool) -> Taps:
    """Taps for ``(realisations, antennas, users, bins)``, at `frequencies` in cycles per sample from the carrier.

    `whole_grid` says that those are the bins of a DFT, in any order. Taps before time 0 are moved to the front.
    Each user of each realisation is fitted by itself, since each has its own delays.
    """
    places = list(np.ndindex(len(responses), responses.shape[2]))
    present = [_present_bins(responses[index, :, user], frequencies, user) for index, user in places]
    complete = whole_grid and all(np.isfinite(one).all() and np.mean(one.any(axis=0)) >= 0.75 for one in responses)
    if complete and (lags := _finite_lags(responses, frequencies)) is not None:
        return Taps(_inverse_dft(responses, frequencies, lags), None, 0.0)

    kind, fits = np.result_type(responses, np.complex64), []
    for seed, ((index, user), bins) in enumerate(zip(places, present, strict=True)):
        fit = _fit_user(responses[index, :, user], frequencies, bins, seed)
        if not fit.distinct or (complete and len(frequencies) < 32 and fit.error > 10 * _POOR_FIT):
            problem = (
                f"no delay stands out in the {len(frequencies)} bins of user {user}: they may be too few for its "
                "echoes, it may be mostly noise, or it may not be a frequency response"
            )
            if not complete:
                raise InputError(problem)
            warn(f"{problem}. All {len(frequencies)} taps are kept.")
            return Taps(_inverse_dft(responses, frequencies, np.arange(len(frequencies))), None, 0.0)
        fits.append(fit._replace(taps=fit.taps.astype(kind)))

    _question_the_fit(responses[0, :, 0], frequencies, present[0], fits, whole_grid)
    first = min(0, *(fit.first for fit in fits))
    shape = (*responses.shape[:3], max(fit.first + fit.taps.shape[1] for fit in fits) - first)
    fits_memory("the fitted taps", shape)
    h = np.zeros(shape, kind)
    for (index, user), fit in zip(places, fits, strict=True):
        h[index, :, user, fit.first - first :][:, : fit.taps.shape[1]] = fit.taps
    band = common_band([_band(frequencies[bins]) for bins in present])
    if whole_grid and inside(band, np.array([0.5]))[0] and not inside(band, np.array([0.0]))[0]:
        warn("the empty bins lie around the carrier. If they are guard bands, use the other frequency --domain.")
    return Taps(h, band, max(fit.error for fit in fits), -first)


def _present_bins(response: Array, frequencies: Array, user: int) -> Array:
    """The bins of ``(antennas, bins)`` that hold the channel: not 0, NaN, mere noise, or the carrier's own leakage."""
    missing = np.isnan(response).all(axis=0)
    response = finite(f"the response of user {user}", np.where(missing, 0, response)).astype(complex)
    order = np.argsort(frequencies)
    power = np.mean(np.abs(response) ** 2, axis=0)[order]
    if not power.any():
        raise InputError(f"the channel of user {user} (from 0, after any --select) is all zero; leave it out")
    carrier = np.argmin(np.abs(frequencies[order]))
    beside = np.delete(power, carrier)[max(carrier - 4, 0) : carrier + 4]
    if len(power) >= 16 and beside.any() and not beside.min() / _STEP < power[carrier] < 4 * beside.max():
        power[carrier] = 0
    present = power > 1e-12 * power.max()

    levels = np.sort(power[present])  # weak bins that are far below all others, as between pilots
    splits = np.flatnonzero(levels[1:-7] > _STEP * levels[:-8])
    present &= power > (levels[splits[-1]] if splits.size else 0)
    for side in (slice(None), slice(None, None, -1)) if present.sum() >= 16 else ():  # edges that drop in one step
        kept = np.flatnonzero(present[side])
        lasting = sliding_window_view(power[side][kept], 4).min(axis=1)[1:]
        steps = np.flatnonzero(lasting > _STEP * np.maximum.accumulate(power[side][kept])[:-4])
        present[side][kept[: steps[-1] + 1 if steps.size else 0]] = False
        kept, usual = np.flatnonzero(present[side]), np.quantile(power[present], 0.75)
        if power[side][kept[:3]].mean() < usual / 100:  # or that a filter rolls off
            present[side][kept[: np.argmax(power[side][kept] > usual / 2)]] = False
    return present[np.argsort(order)]


def _main_delay(response: Array, frequencies: Array, fit: Fit) -> float | None:
    """The delay in samples of a path that holds most of the power of ``(antennas, bins)``, if there is one."""
    from scipy.optimize import minimize_scalar  # slow to import

    def missed(delay: float) -> float:
        found = np.sum(np.abs(response @ np.exp(2j * np.pi * delay * frequencies)) ** 2) / len(frequencies)
        return 1 - found / np.sum(np.abs(response) ** 2)

    peak = fit.first + np.argmax(np.sum(np.abs(fit.taps) ** 2, axis=0))
    best = minimize_scalar(lambda step: missed(peak + step), bounds=(-1, 1), options={"xatol": 1e-8})
    return peak + best.x if best.fun < 0.3 else None


def _fit_user(response: Array, frequencies: Array, bins: Array, seed: int) -> Fit:
    """A main path between two taps all but cancels at half the sample rate, at every antenna.

    That fade would be the reader's doing, so such a path is moved onto the nearest tap.
    """
    response, frequencies = response[:, bins].astype(complex), frequencies[bins]
    fit = fit_taps(response, frequencies, seed)
    delay = None if fit.exact else _main_delay(response, frequencies, fit)
    if delay is None:
        return fit
    return fit_taps(response * np.exp(2j * np.pi * (delay - round(delay)) * frequencies), frequencies, seed)


def _question_the_fit(response: Array, frequencies: Array, bins: Array, fits: list[Fit], whole_grid: bool) -> None:
    """Warn of a poor fit, and of a long one that the other order of the bins would make good and short."""
    taps = max(fit.taps.shape[1] for fit in fits)
    if whole_grid and len(bins) >= 16 and (fits[0].error > _POOR_FIT or taps > len(bins) / 2):
        other = _fit_user(response, frequencies % 1 - 0.5, bins, 0)
        if other.error < fits[0].error / 10 or (other.error < _POOR_FIT and other.taps.shape[1] < taps / 2):
            warn(
                "the response jumps at the carrier, so its bins seem to be in the order of the other frequency --domain"
            )
        elif (filled := max(map(_audible_taps, fits))) > 0.6 * len(bins):
            warn(f"the channel fills {filled} of the {len(bins)} taps that these bins can show; later echoes fold back")
    worst = max(fits, key=lambda fit: fit.error)
    if worst.error > _POOR_FIT:
        warn(
            f"the fitted taps miss {10 * np.log10(worst.error):.0f} dB of the response's power. That part was taken "
            "for noise; if there is less noise than that, check the bins' order and spacing."
        )


def _audible_taps(fit: Fit) -> int:
    power = np.mean(np.abs(fit.taps) ** 2, axis=0)
    return int(np.ptp(np.flatnonzero(power > power.max() / 100))) + 1


def _band(frequencies: Array) -> Band:
    if len(frequencies) == 1:
        return ((float(frequencies[0]),) * 2,)
    ordered = np.sort(frequencies)
    gaps = np.diff(ordered, append=ordered[0] + 1)
    ends = np.flatnonzero(gaps > _BRIDGED * np.median(gaps[:-1]))
    lows, highs = ordered[(ends + 1) % len(ordered)], ordered[np.roll(ends, -1)]
    return tuple((float(low), float(low + (high - low) % 1)) for low, high in zip(lows, highs, strict=True)) or None


def _finite_lags(responses: Array, frequencies: Array) -> Array | None:
    """The lags of a channel whose inverse DFT is zero, but for rounding, over a stretch of its length."""
    bins, order = len(frequencies), np.argsort(frequencies % 1)
    power = sum((np.abs(scipy.fft.ifft(one[..., order].astype(complex))) ** 2).sum(axis=0) for one in responses)
    used = np.flatnonzero((power > 1e-13 * np.max(power, axis=1, keepdims=True)).any(axis=0))  # single precision
    gaps = np.diff(used, append=used[0] + bins)
    if bins > 1 and gaps.max() <= min(2, 1 + bins // 8):
        return None
    widest = len(gaps) - 1 - np.argmax(gaps[::-1])
    return np.arange(0 if widest == len(used) - 1 else used[widest + 1] - bins, used[widest] + 1)


def _inverse_dft(responses: Array, frequencies: Array, lags: Array) -> Array:
    h, order = (
        np.empty((*responses.shape[:3], len(lags)), np.result_type(responses, np.complex64)),
        np.argsort(frequencies % 1),
    )
    for taps, one in zip(h, responses, strict=True):
        taps[:] = scipy.fft.ifft(one[..., order].astype(complex))[..., lags]
    return h
