"""Estimate every user's taps from pilots that all of them send at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import Array, fits_memory
from .._errors import InputError
from ..waveform.bank import FilterBank
from ..waveform.ofdm import ofdm_modulate
from ..waveform.qam import oqam_to_qam, qam_to_oqam
from ..waveform.transmux import shifted_pulses

_MAX_SNR = 1e9  # beyond it, rounding would pass for knowledge of the guard bands


def check_preamble(symbols: int, users: int, taps: int, active: int, subcarriers: int) -> None:
    """Two OQAM symbols give one complex equation on each active subcarrier. There must be one for each unknown."""
    unknowns = users * max(1, taps * active / subcarriers)  # a part of the band shows only that part of the taps
    if symbols < (needed := math.ceil(2 * unknowns / active)):
        raise InputError(
            f"a preamble of {symbols} is too short to tell apart {taps} taps of {users} users on {active} subcarriers; "
            f"use at least {needed} symbols, or fewer estimate_taps"
        )


def fbmc_pilots(bank: FilterBank, users: int, symbols: int, in_use: Array, rng: np.random.Generator) -> Array:
    """Real symbols ``(users, subcarriers, symbols)``, of unit mean power on the subcarriers that are `in_use`.

    Delayed copies of a periodic signal with a flat spectrum are orthogonal. Each user takes one period, from a start
    of its own, and the pilots are the OQAM symbols that make up that stretch. The pulses' tails spoil this a little.
    """
    period = symbols * bank.subcarriers // 2
    signal = np.fft.ifft(np.exp(2j * np.pi * rng.random(period)))
    times = np.arange(bank.samples(symbols)) - np.arange(users)[:, None] * period // users
    pilots = bank.demodulate(signal[times % period], symbols) * in_use[:, None]
    return pilots * np.sqrt(in_use.sum() * symbols / np.sum(pilots**2, axis=(1, 2), keepdims=True))


def ofdm_pilots(users: int, symbols: int, in_use: Array, rng: np.random.Generator) -> Array:
    """The same energy in whole OFDM symbols, split like OQAM. Users differ by a code over time, or by a delay."""
    count, size, user = -(-symbols // 2), len(in_use), np.arange(users)[:, None, None]
    delay = user // count / -((user % count - users) // count)  # those who share a code spread out over a symbol
    turns = user * np.arange(count) / count - delay * np.fft.fftfreq(size, 1 / size)[:, None]
    return qam_to_oqam(np.exp(2j * np.pi * (turns + rng.random((size, count)))) * in_use[:, None]) * np.sqrt(
        symbols / count
    )


@dataclass(frozen=True, eq=False)
class TapEstimator:
    """The linear MMSE estimate from y = X h + data + noise at each antenna, if all of a user's taps are equally likely.

    Attributes:
        pilots: Each user's pilot waveform, ``(users, samples)``. X holds its delayed copies.
        taps: How many to estimate for each user.
        rows: The received samples to use, ``(groups, size)``. The data is correlated only within a group.
        data: That correlation for data of unit power, ``(groups, size, size)``.
    """

    pilots: Array
    taps: int
    rows: Array
    data: Array

    @classmethod
    def for_fbmc(cls, bank: FilterBank, pilots: Array, taps: int, data_symbols: range) -> TapEstimator:
        """`pilots` are real symbols ``(users, subcarriers, symbols)``, and the data has the times `data_symbols`.

        The data's pulses reach back into the pilots. Summed over all subcarriers, they correlate only samples that
        are a multiple of M apart. With guard bands that counts data which is not there, and so errs on the safe side.
        """
        size, waveform = bank.subcarriers, bank.modulate(pilots)
        rows = np.arange(math.ceil((waveform.shape[1] + taps - 1) / size) * size).reshape(-1, size).T
        starts = np.array(data_symbols[: 2 * rows.shape[1]]) * (size // 2)
        pulses = (shifted_pulses(bank, -starts - lag, rows) for lag in range(taps))
        return cls(waveform, taps, rows, np.asarray(sum(p @ p.swapaxes(1, 2) for p in pulses)) * size / taps)

    @classmethod
    def for_ofdm(cls, prefix: int, pilots: Array, taps: int) -> TapEstimator:
        """The receiver discards the prefixes, and with them all overlap."""
        size, count = pilots.shape[1], pilots.shape[2] // 2
        rows = np.add.outer(np.arange(size), prefix + (size + prefix) * np.arange(count))
        return cls(ofdm_modulate(oqam_to_qam(pilots), prefix), taps, rows, np.zeros((size, count, count)))

    def estimate(self, y: Array, powers: Array, noise: float) -> Array:
        """From the signals ``(antennas, samples)`` and the users' received `powers`, the taps of all antennas."""
        whitener, model, factor, spread = self._whitened(powers, noise)
        seen = (whitener @ y.T[self.rows]).reshape(len(model), -1)
        taps = spread[:, None] * scipy.linalg.cho_solve(factor, (seen.conj().T @ model).conj().T)
        return taps.T.reshape(len(y), len(powers), self.taps)

    def covariance(self, powers: Array, noise: float) -> Array:
        """The covariance of the error at one antenna, ``(users · taps, users · taps)``."""
        *_, factor, spread = self._whitened(powers, noise)
        return spread[:, None] * scipy.linalg.cho_solve(factor, np.diag(spread))

    def _whitened(self, powers: Array, noise: float) -> tuple[Array, Array, tuple[Array, bool], Array]:
        """The problem in units in which the disturbance is white, and it and every tap have unit power."""
        fits_memory("the delayed pilots", (self.rows.size, len(powers), self.taps), 2**27)
        disturbance = powers.sum() * self.data + max(noise, powers.sum() / _MAX_SNR) * np.eye(self.rows.shape[1])
        whitener, spread = np.linalg.inv(np.linalg.cholesky(disturbance)), np.sqrt(powers / self.taps)
        padded = np.pad(self.pilots * spread[:, None], ((0, 0), (self.taps - 1, self.rows.max() + 1)))
        delayed = sliding_window_view(padded, self.taps, axis=1)[..., ::-1].swapaxes(0, 1)[self.rows]
        columns = np.ascontiguousarray(delayed).reshape(*self.rows.shape, -1)
        model = (whitener @ columns.view(float)).view(complex).reshape(self.rows.size, -1)
        gram = scipy.linalg.blas.zherk(1, model.T).conj() + np.eye(model.shape[1])  # only its upper half
        return whitener, model, scipy.linalg.cho_factor(gram), np.repeat(spread, self.taps)
