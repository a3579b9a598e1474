"""The frequency-spreading receiver, which equalizes κM bins before it forms the subcarriers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import finite, plain, settle
from ..channel.taps import check_channel, check_length, frequency_response
from ..equalizers.combining import LinearScheme, combine, timed
from ..equalizers.equalizer import ANTENNA_BLOCK, check_designed_for, check_received, select
from ..waveform.bank import FilterBank, real_symbols
from ..waveform.blocks import block_spectra
from .spreading_bank import despread, spreading_bins, spreading_terms

_BLOCK_VALUES = 2**21  # bins held at a time


@dataclass(frozen=True, eq=False, repr=False)
class SpreadingEqualizer:
    """One matrix for each of the κM bins. It offers the methods of `Equalizer`.

    Args:
        bank: The filter bank.
        coefficients: The matrices, ``(bins, users, antennas)``.
        delay: The sample at which the first symbol's FFT starts.
        subcarrier: If given, `coefficients` holds only the bins of this subcarrier.
    """

    bank: FilterBank
    coefficients: Array
    delay: int = 0
    subcarrier: int | None = None

    def __post_init__(self) -> None:
        settle(self, delay=plain(self.delay), subcarrier=plain(self.subcarrier))

    def __repr__(self) -> str:
        return f"SpreadingEqualizer(users={self.users}, antennas={self.antennas}, delay={self.delay})"

    @property
    def users(self) -> int:
        """The number of users."""
        return self.coefficients.shape[1]

    @property
    def antennas(self) -> int:
        """The number of antennas."""
        return self.coefficients.shape[2]

    def receive(self, y: ArrayLike, symbols: int) -> Array:
        """Signals ``(antennas, samples)`` to real estimates ``(users, subcarriers, symbols)``, the delay removed."""
        y, symbols = check_received(self, finite("y", y), symbols)
        check_designed_for(self, np.arange(self.bank.subcarriers))
        size, half = self.bank.pulse.size, self.bank.subcarriers // 2
        batch = max(1, _BLOCK_VALUES // (size * min(self.antennas, ANTENNA_BLOCK)))
        d = np.empty((self.bank.subcarriers, self.users, symbols), complex)
        for n in range(0, symbols, batch):
            count = min(batch, symbols - n)
            combined = np.zeros((size, self.users, count), complex)
            for r in range(0, self.antennas, ANTENNA_BLOCK):
                block = slice(r, r + ANTENNA_BLOCK)
                spectra = block_spectra(y[block], self.delay + n * half, count, half, size)
                combined += self.coefficients[..., block] @ spectra
            d[..., n : n + count] = despread(self.bank, combined)
        return real_symbols(d.swapaxes(0, 1))

    def equivalent_channel(self, h: Array, subcarriers: Array) -> tuple[Array, Array]:
        """As `Equalizer.equivalent_channel`, but each of a subcarrier's bins has a channel of its own.

        Returns:
            The lags, and the taps ``(subcarriers, users, users of h, bins, lags)``.
        """
        w = self._rows(subcarriers)
        c = (w.reshape(-1, self.antennas) @ h.reshape(self.antennas, -1)).reshape(*w.shape[:3], *h.shape[1:])
        return np.arange(h.shape[2]) - self.delay, c.transpose(0, 2, 3, 1, 4)

    def noise_gain(self, subcarriers: Array) -> Array:
        """The energy of the whole receive filter, shape ``(subcarriers, users)``. The bins' noises are independent."""
        shares = self.bank.pulse.size * np.abs(spreading_terms(self.bank)[1]) ** 2
        return shares @ (np.abs(self._rows(subcarriers)) ** 2).sum(axis=3)

    def _rows(self, subcarriers: Array) -> Array:
        """The matrices ``(subcarriers, bins of each, users, antennas)``."""
        check_designed_for(self, subcarriers)
        if self.subcarrier is None:
            return self.coefficients[spreading_bins(self.bank, subcarriers)]
        return self.coefficients[None]


@dataclass(frozen=True, kw_only=True)
class FrequencySpreading(LinearScheme):
    r"""One FFT of κM samples for each symbol, a ZF or MMSE matrix for each bin, then despreading.

    With Y that FFT, taken with no window, and P the κM-point DFT of the prototype over κM,

    .. math:: \hat s_{m,n} = \Re\Big\{ j^{-(m+n)} \sum_i P^*[i]\; W\big(2\pi k/\kappa M\big)\, Y_n[k] \Big\},
        \qquad k = \kappa m + i.

    PHYDYAS has 2κ − 1 terms. Another pulse gets as many as keep the rest 30 dB below the bank's own interference.
    Mattera, Tanda and Bellanger (2015) analyse this structure.

    Args:
        criterion, timing_offset: As for `SingleTap`.
    """

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named("Frequency spreading")

    @timed
    def design(
        self, bank: FilterBank, h: ArrayLike, *, snr_db: float | None = None, subcarrier: int | None = None
    ) -> SpreadingEqualizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given."""
        size = bank.pulse.size
        h = check_length(check_channel(h), size, "an FFT", "use subcarriers × overlap")
        if subcarrier is None:
            w = combine(h, frequency_response(h, size, self._timing), self._regularizer(snr_db))
        else:
            w = self._matrices_at(h, spreading_bins(bank, select(bank, subcarrier))[0] / size, snr_db)
        return SpreadingEqualizer(bank, w, self._timing, subcarrier)
