"""Stage 1: the high-rate equalizer, which filters the antenna signals before the analysis bank."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array, batches
from .._checks import integer, plain, settle
from ..channel.taps import check_channel, frequency_response
from ..waveform.bank import FilterBank, real_symbols
from ..waveform.blocks import overlap_save
from ..waveform.transmux import pulse_correlation, to_baseband
from .combining import combiners_on_grid
from .equalizer import ANTENNA_BLOCK
from .guard_bands import bridged_combiners
from .kernels import as_short_filters
from .options import DesignInput, LinearScheme
from .receiver import Receiver, ShortFilters, Signals, are_built_in, built_in, check_received


@dataclass(frozen=True, eq=False, repr=False)
class HighRateEqualizer(Receiver):
    """The filter G[l] of Stage 1. It offers the methods of `Equalizer`.

    Args:
        bank: The filter bank that follows it.
        coefficients: G, shape ``(users, antennas, length)``.
        delay: The samples by which channel and filter together delay the signal. The receiver removes it.
        subcarrier: Where `link_powers` looks unless it is told. The one filter serves all subcarriers.
        active: As for `Equalizer`.
    """

    bank: FilterBank
    coefficients: Array
    delay: int
    _: KW_ONLY
    subcarrier: int | None = None
    active: Array | None = None

    def __post_init__(self) -> None:
        settle(self, delay=plain(self.delay), subcarrier=plain(self.subcarrier))

    def __repr__(self) -> str:
        return f"HighRateEqualizer(users={self.users}, antennas={self.antennas}, delay={self.delay})"

    @property
    def users(self) -> int:
        """The number of users."""
        return self.coefficients.shape[0]

    @property
    def antennas(self) -> int:
        """The number of antennas."""
        return self.coefficients.shape[1]

    @built_in
    def receive(self, y: ArrayLike | Signals, symbols: int) -> Array:
        """Signals ``(antennas, samples)`` to real estimates ``(users, subcarriers, symbols)``, the delay removed.

        The filter, the paper's Eq. (4), runs by overlap-save. Each user then has one analysis bank.
        """
        signals, symbols = check_received(self, y, symbols)
        x = overlap_save(self.coefficients, signals.samples, self.delay, self.bank.samples(symbols))
        return real_symbols(self.bank.analyze(x, frames=symbols))

    @built_in
    def cascade(self, h: ArrayLike) -> Array:
        """G[l] ⋆ H[l] from l = 0 on, shape ``(users, users of h, length + taps − 1)``."""
        h = check_channel(h)
        length = self.coefficients.shape[2] + h.shape[2] - 1
        size = scipy.fft.next_fast_len(length)
        product = np.zeros((size, self.users, h.shape[1]), complex)
        for some in batches(self.antennas, ANTENNA_BLOCK):
            g = scipy.fft.fft(self.coefficients[:, some].transpose(2, 0, 1), size, axis=0)
            product += g @ frequency_response(h[some], size).swapaxes(1, 2)
        return scipy.fft.ifft(product, axis=0)[:length].transpose(1, 2, 0)

    @built_in
    def equivalent_channel(self, h: Array, subcarriers: Array) -> tuple[Array, Array]:
        """As `Equalizer.equivalent_channel`, with one entry that holds for all subcarriers."""
        c = self.cascade(h)
        # Under ZF most lags are zero but for rounding. Dropping them in blocks keeps the lags the same between draws.
        blocks, size = np.arange(c.shape[2]) // 16, np.abs(c)
        kept = np.isin(blocks, blocks[(size >= 1e-13 * size.max(axis=(1, 2), keepdims=True)).any(axis=(0, 1))])
        return np.flatnonzero(kept) - self.delay, c[None, ..., kept]

    @built_in
    def noise_gain(self, subcarriers: Array) -> Array:
        """The energy of the whole receive filter, analysis pulse included, shape ``(subcarriers, users)``."""
        lags = np.arange(self._autocorrelation.shape[1])
        pulse = pulse_correlation(self.bank, lags) * np.where(lags, 2, 1)
        return (to_baseband(self.bank, lags, subcarriers) @ (self._autocorrelation * pulse).T).real

    def short_filters(self, h: Array) -> ShortFilters | None:
        if not are_built_in(self.equivalent_channel, self.cascade):
            return None
        return as_short_filters(self.bank, self.cascade(h), self.delay)

    @cached_property
    def _autocorrelation(self) -> Array:
        length = self.coefficients.shape[2]
        spectra = [(np.abs(scipy.fft.fft(g, 2 * length)) ** 2).sum(axis=0) for g in self.coefficients]
        return scipy.fft.ifft(spectra)[:, :length]


@dataclass(frozen=True, kw_only=True)
class HighRate(LinearScheme):
    r"""Stage 1 alone (the paper's Section III-B): sample the ZF or MMSE matrix at Lg frequencies, and invert the DFT.

    .. math:: \tilde G(\omega) = \big(\tilde H^H \tilde H + \lambda I\big)^{-1} \tilde H^H e^{-j\omega\alpha M/2},
        \qquad \lambda = 0 \text{ (ZF) or } 1/\gamma \text{ (MMSE)}.

    With ``active`` subcarriers, the samples in the guard bands are not inverted. They continue the others smoothly,
    and fade to zero.

    Args:
        length: Lg, at least M. By default M.
        alpha: α, the delay in units of M/2. By default ⌊Lg/M⌋, which centres the filter.
        criterion: ``"zf"`` or ``"mmse"``.
        timing_offset: As for `SingleTap`.

    Example:
        Channel and filter together are a delay of M/2.

        >>> h = fb.draw_channel("ETU", antennas=16, rng=0)
        >>> cascade = fb.HighRate().design(fb.FilterBank(256), h).cascade(h)
        >>> print(abs(cascade[0, 0, 127:130]).round(6))
        [0. 1. 0.]
    """

    length: int | None = None
    alpha: int | None = None

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named("High-rate" + (f", Lg = {self.length}" if self.length else ""))

    def design(
        self,
        bank: FilterBank,
        h: ArrayLike,
        *,
        snr_db: float | None = None,
        subcarrier: int | None = None,
        active: ArrayLike | None = None,
    ) -> HighRateEqualizer:
        """Design for the channel ``(antennas, users, taps)``. The one filter serves all subcarriers."""
        given = self._design_input(bank, h, snr_db, subcarrier, active)
        spectrum, delay = stage1_spectrum(given, self.length, self.alpha)
        g = scipy.fft.ifft(spectrum, axis=0, overwrite_x=True)  # Eq. (7)
        g = np.roll(g, delay, axis=0).transpose(1, 2, 0)
        return HighRateEqualizer(bank, g, delay + given.timing, subcarrier=subcarrier, active=given.active)


def stage1_spectrum(given: DesignInput, length: int | None, alpha: int | None) -> tuple[Array, int]:
    """The paper's Eq. (5) or (6) at Lg frequencies, ``(Lg, users, antennas)``, and apart from it the delay αM/2.

    The delay's factor is left out, since after the inverse DFT it is only a circular shift.
    """
    size = given.bank.subcarriers
    length = size if length is None else integer("length (Lg ≥ M)", length, size, 32 * size)
    given = given.no_longer_than(length, "an equalizer length", "use a length (or subcarriers)")
    delay = _checked_alpha(alpha, size, length, given.h.shape[2]) * size // 2
    if given.coverage.guarded:
        return bridged_combiners(given, length), delay
    return combiners_on_grid(given, length), delay


def _checked_alpha(alpha: int | None, subcarriers: int, length: int, channel_taps: int) -> int:
    if alpha is None:
        return length // subcarriers
    most = math.ceil(2 * (channel_taps + length - 1) / subcarriers) - 1
    return integer(f"alpha, with length {length} and {channel_taps} channel taps,", alpha, 0, most)
