"""Combine the antennas first, then equalize each user with one fractionally spaced filter (FSE)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array, batches, fits_memory
from ..equalizers.combining import combiners_at_centres
from ..equalizers.equalizer import ANTENNA_BLOCK, Equalizer
from ..equalizers.options import TappedScheme, tap_spacing, with_taps
from ..equalizers.receiver import Signals, built_in, check_designed_for, check_received
from ..waveform.bank import FilterBank, real_symbols
from ..waveform.transmux import pulse_correlation, to_baseband

_RIDGE = 1e-13  # keeps the normal equations solvable for taps that lie very close together


@dataclass(frozen=True)
class SingleTapFSE(TappedScheme):
    r"""Single-tap combining at the rate 1/D1, then one short filter for each user and subcarrier.

    Let C(ω) be the user's own channel after the combiner of subcarrier m, and P(ω) the pulse's spectrum, both with
    ω counted from that subcarrier. The filter's response E(ω) minimises

    .. math:: \int |P|^2 \big( |C E - 1|^2 + \mu(1 - \mu)\, |E|^2 \big)\, d\omega, \qquad \mu = C(0).

    Under ZF, μ = 1. Under MMSE, μ(1 − μ) is the noise and interference that the combiner lets through.
    One filter cannot cancel the other users away from the subcarrier's centre, and they set its limit.

    This is a reconstruction from the abstract of arXiv 2103.12806, whose filter may be designed in another way.

    Args:
        taps: The length of the filter, which is centred.
        decimation: D1, the spacing of its taps in samples: M/2 or a divisor of it. By default M/4.
        criterion, timing_offset: As for `SingleTap`.
    """

    decimation: int | None = None

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named(with_taps("Single-tap&FSE", self.taps))

    def design(
        self,
        bank: FilterBank,
        h: ArrayLike,
        *,
        snr_db: float | None = None,
        subcarrier: int | None = None,
        active: ArrayLike | None = None,
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given."""
        given = self._design_input(bank, h, snr_db, subcarrier, active).no_longer_than_bank()
        given.check_room(self.taps)
        h, rows, spacing = given.h, given.subcarriers, tap_spacing(bank, self.decimation)
        fits_memory("the normal equations", (len(rows), h.shape[1], self.taps, self.taps), 2**26)
        combiner, timing = combiners_at_centres(given), given.timing
        lags, delays = np.arange(h.shape[2]) - timing, spacing * (np.arange(self.taps) - self.taps // 2)
        own = (combiner.swapaxes(0, 1) @ h.swapaxes(0, 1)).swapaxes(0, 1) * to_baseband(bank, lags, rows)[:, None]
        filters = _fit(bank, own, lags, delays) * to_baseband(bank, -delays, rows)[:, None]
        return CombiningEqualizer(bank, combiner, filters, spacing, timing - int(delays[0]), subcarrier, given.active)


def _fit(bank: FilterBank, c: Array, lags: Array, delays: Array) -> Array:
    """The filters ``(..., delays)`` for the channels ``(..., lags)``, from the normal equations.

    Each of their entries is the correlation of two delayed pulses, averaged over the channel's taps.
    """
    gain, size = c.sum(axis=-1).real, scipy.fft.next_fast_len(2 * len(lags))
    spectrum = scipy.fft.fft(c, size)
    power = spectrum.real**2 + spectrum.imag**2 + np.maximum(gain * (1 - gain), 0)[..., None]
    distances = np.fft.ifftshift(np.arange(size) - size // 2)
    pulses = scipy.fft.ifft(pulse_correlation(bank, np.subtract.outer(distances, delays - delays[0])), axis=0)
    column = (power @ np.ascontiguousarray(pulses).view(float)).view(complex)
    column[..., 0] *= 1 + _RIDGE
    steps = np.subtract.outer(np.arange(len(delays)), np.arange(len(delays)))
    normal = np.where(steps >= 0, column[..., np.abs(steps)], column[..., np.abs(steps)].conj())
    wanted = c.conj() @ pulse_correlation(bank, np.add.outer(lags, delays))
    normal[gain == 0] = np.eye(len(delays))  # under MMSE, a user in a complete fade gets no filter
    return np.linalg.solve(normal, wanted[..., None])[..., 0]


class CombiningEqualizer(Equalizer):
    """An `Equalizer` whose taps are a combiner times a filter, and whose receiver applies the two in turn.

    Args:
        combiner: ``(subcarriers, users, antennas)``.
        filters: ``(subcarriers, users, taps)``.
        bank, spacing, delay, subcarrier, active: As for `Equalizer`.
    """

    def __init__(
        self,
        bank: FilterBank,
        combiner: Array,
        filters: Array,
        spacing: int,
        delay: int,
        subcarrier: int | None,
        active: Array | None,
    ) -> None:
        taps = filters[..., None] * combiner[:, :, None]
        super().__init__(bank, taps.swapaxes(2, 3), spacing, delay, subcarrier, active=active)
        self.combiner, self.filters = combiner, filters

    @built_in
    def receive(self, y: ArrayLike | Signals, symbols: int) -> Array:
        """As `Equalizer.receive`. Each polyphase branch combines the antennas once, whatever its number of taps."""
        signals, symbols = check_received(self, y, symbols)
        check_designed_for(self, np.arange(self.bank.subcarriers))
        d = np.zeros((self.bank.subcarriers, self.users, symbols), complex)
        for branch in self._branches(symbols):
            combined = np.zeros((self.bank.subcarriers, self.users, branch.frames), complex)
            for some in batches(self.antennas, ANTENNA_BLOCK):
                combined += self.combiner[..., some] @ signals.analyze(self.bank, some, branch.frames, branch.start)
            taps = self.filters[..., branch.taps]
            memory = taps.shape[2] - 1
            for i in range(memory + 1):
                d[..., branch.symbols] += taps[..., i, None] * combined[..., memory - i : branch.frames - i]
        return real_symbols(d.swapaxes(0, 1))
