"""The filter bank in frequency-spreading form: one FFT of κM samples, and a few bins for each subcarrier."""

from functools import lru_cache

import numpy as np
import scipy.fft

from .._arrays import Array, read_only
from ..waveform.bank import FilterBank
from ..waveform.transmux import split_powers

_DROPPED = 1e-3  # the energy of the terms that are left out, over the bank's own interference
_ROUNDING = 1e-20


@lru_cache(maxsize=8)
def spreading_terms(bank: FilterBank) -> tuple[Array, Array]:
    """The bins i around a subcarrier that hold its pulse, and P[i]: the pulse's κM-point DFT, over κM.

    PHYDYAS has exactly 2κ − 1. Another pulse gets as many as keep the rest 30 dB below the bank's own interference.
    """
    size = bank.pulse.size
    spectrum = scipy.fft.fft(bank.pulse) / size
    bins = np.fft.ifftshift(np.arange(size) - size // 2)
    energy = np.bincount(np.abs(bins), size * np.abs(spectrum) ** 2)
    from_here_on = np.cumsum(energy[::-1])[::-1]
    own = split_powers(bank, np.array([0]), np.ones(1))[1:].sum()
    kept = np.sort(bins[from_here_on[np.abs(bins)] > _DROPPED * own + _ROUNDING])
    return read_only(kept), read_only(spectrum[kept])


def spreading_bins(bank: FilterBank, subcarriers: Array) -> Array:
    """The bins κm + i of each subcarrier, shape ``(subcarriers, terms)``."""
    return np.add.outer(bank.overlap * subcarriers, spreading_terms(bank)[0]) % bank.pulse.size


def despread(bank: FilterBank, bins: Array) -> Array:
    """Σ_i P*[i] X[κm + i]: ``(bins, ...)`` to ``(subcarriers, ...)``."""
    terms = zip(spreading_bins(bank, np.arange(bank.subcarriers)).T, spreading_terms(bank)[1], strict=True)
    return np.asarray(sum(weight.conjugate() * bins[rows] for rows, weight in terms))


def spread(bank: FilterBank, values: Array) -> Array:
    """The adjoint of `despread`: ``(subcarriers, ...)`` to ``(bins, ...)``."""
    bins = np.zeros((bank.pulse.size, *values.shape[1:]), complex)
    for rows, weight in zip(spreading_bins(bank, np.arange(bank.subcarriers)).T, spreading_terms(bank)[1], strict=True):
        bins[rows] += weight * values
    return bins


def split_spread_powers(bank: FilterBank, lags: Array, c: Array, sending: Array | None = None) -> Array:
    """As `split_powers`, for a receiver whose bins each see their own channel, ``(..., terms, lags)``.

    A bin is an exponential that lasts κM samples. Through a channel it stays that exponential, but for the first
    and the last few samples, where only some taps reach it; and what the end lacks is what the start has gained.
    So one amplitude for each term and the samples of the start describe the whole receive pulse.
    """
    terms, weights = spreading_terms(bank)
    waves = np.exp(-2j * np.pi * np.outer(terms, lags) / bank.pulse.size)
    from_lag_on = np.cumsum((c * (weights.conj()[:, None] * waves))[..., ::-1], axis=-1)
    start = np.einsum("...ik,ik->...k", from_lag_on[..., :-1], waves[:, :0:-1].conj())
    return split_powers(bank, lags, np.concatenate([from_lag_on[..., -1], start], axis=-1), sending, _receive_pulses)


def _receive_pulses(bank: FilterBank, lags: Array, parts: Array) -> Array:
    """The conjugate receive pulses from l = −(largest lag) on, given the amplitudes and the start."""
    size, terms = bank.pulse.size, spreading_terms(bank)[0]
    amplitudes, start = np.split(parts, [len(terms)], axis=-1)
    spectrum = np.zeros((*parts.shape[:-1], size), complex)
    spectrum[..., terms] = amplitudes
    pulses = np.concatenate([start, np.roll(scipy.fft.fft(spectrum), lags[0], axis=-1)], axis=-1)
    pulses[..., size:] -= start
    return pulses.conj()
