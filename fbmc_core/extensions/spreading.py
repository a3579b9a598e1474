"""The frequency-spreading receiver, which equalizes κM bins before it forms the subcarriers."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import finite, plain, settle
from ..equalizers.combining import combiners_at, combiners_on_grid
from ..equalizers.equalizer import ANTENNA_BLOCK
from ..equalizers.options import LinearScheme
from ..equalizers.receiver import Receiver, Signals, built_in, check_designed_for, check_received
from ..waveform.bank import FilterBank, real_symbols
from ..waveform.blocks import block_spectra
from .spreading_bank import despread, split_spread_powers, spread, spreading_bins, spreading_terms

_BLOCK_VALUES = 2**21  # bins held at a time


@dataclass(frozen=True, eq=False, repr=False)
class SpreadingEqualizer(Receiver):
    """One matrix for each of the κM bins. It offers the methods of `Equalizer`.

    Args:
        bank: The filter bank.
        coefficients: The matrices, ``(bins, users, antennas)``.
        delay: The sample at which the first symbol's FFT starts.
        subcarrier: If given, `coefficients` holds only the bins of this subcarrier.
        active: As for `Equalizer`.
    """

    bank: FilterBank
    coefficients: Array
    delay: int = 0
    subcarrier: int | None = None
    active: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        settle(self, delay=plain(self.delay), subcarrier=plain(self.subcarrier))

    def __repr__(self) -> str:
        return f"SpreadingEqualizer(users={self.users}, antennas={self.antennas}, delay={self.delay})"

    @built_in
    def receive(self, y: ArrayLike | Signals, symbols: int) -> Array:
        """Signals ``(antennas, samples)`` to real estimates ``(users, subcarriers, symbols)``, the delay removed."""
        signals, symbols = check_received(self, y, symbols)
        y = finite("y", signals.samples)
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

    @built_in
    def equivalent_channel(self, h: Array, subcarriers: Array) -> tuple[Array, Array]:
        """As `Equalizer.equivalent_channel`, but each of a subcarrier's bins has a channel of its own.

        Returns:
            The lags, and the taps ``(subcarriers, users, users of h, bins, lags)``.
        """
        w = self._rows(subcarriers)
        c = (w.reshape(-1, self.antennas) @ h.reshape(self.antennas, -1)).reshape(*w.shape[:3], *h.shape[1:])
        return np.arange(h.shape[2]) - self.delay, c.transpose(0, 2, 3, 1, 4)

    @built_in
    def noise_gain(self, subcarriers: Array) -> Array:
        """The energy of the whole receive filter, shape ``(subcarriers, users)``. The bins' noises are independent."""
        shares = self.bank.pulse.size * np.abs(spreading_terms(self.bank)[1]) ** 2
        return shares @ (np.abs(self._rows(subcarriers)) ** 2).sum(axis=3)

    def split_powers(self, lags: Array, c: Array, sending: Array | None = None) -> Array:
        return split_spread_powers(self.bank, lags, c, sending)

    def backwards(self, phased: Array) -> Array:
        """The same filters as a transmitter: ``(subcarriers, users, symbols)`` to ``(antennas, samples)``."""
        size, half = self.bank.pulse.size, self.bank.subcarriers // 2
        x = np.zeros((self.antennas, self.bank.samples(phased.shape[2])), complex)
        for n in range(phased.shape[2]):
            bins = (spread(self.bank, phased[:, None, :, n]) @ self.coefficients)[:, 0]
            x[:, n * half : n * half + size] += scipy.fft.ifft(bins.T, norm="forward")
        return x

    def adjoint(self, gains: Array) -> SpreadingEqualizer:
        return SpreadingEqualizer(self.bank, self.coefficients.conj() * gains[:, None], active=self.active)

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

    def design(
        self,
        bank: FilterBank,
        h: ArrayLike,
        *,
        snr_db: float | None = None,
        subcarrier: int | None = None,
        active: ArrayLike | None = None,
    ) -> SpreadingEqualizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given."""
        size = bank.pulse.size
        given = self._design_input(bank, h, snr_db, subcarrier, active)
        given = given.no_longer_than(size, "an FFT", "use subcarriers × overlap")
        if subcarrier is None:
            w = combiners_on_grid(given, size)
        else:
            w = combiners_at(given, spreading_bins(bank, given.subcarriers)[0] / size)
        return SpreadingEqualizer(bank, w, given.timing, subcarrier, active=given.active)
