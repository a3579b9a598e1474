"""Stage 1: the high-rate equalizer, which filters the antenna signals before the analysis bank."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import integer, plain, settle
from ..channel.band import ActiveBand, band_of, inside
from ..channel.taps import check_channel, check_length, frequency_response
from ..waveform.bank import FilterBank, real_symbols
from ..waveform.blocks import overlap_save
from ..waveform.transmux import pulse_correlation, to_baseband
from .combining import LinearScheme, combine, timed
from .equalizer import check_received, select

_FADE = 5  # subcarriers


@dataclass(frozen=True, eq=False, repr=False)
class HighRateEqualizer:
    """The filter G[l] of Stage 1. It offers the methods of `Equalizer`.

    Args:
        bank: The filter bank that follows it.
        coefficients: G, shape ``(users, antennas, length)``.
        delay: The samples by which channel and filter together delay the signal. The receiver removes it.
    """

    bank: FilterBank
    coefficients: Array
    delay: int
    subcarrier: ClassVar[None] = None  # one filter serves every subcarrier

    def __post_init__(self) -> None:
        settle(self, delay=plain(self.delay))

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

    def receive(self, y: ArrayLike, symbols: int) -> Array:
        """Signals ``(antennas, samples)`` to real estimates ``(users, subcarriers, symbols)``, the delay removed.

        The filter runs by overlap-save, in blocks of 4·Lg samples. Each user then has one analysis bank.
        """
        y, symbols = check_received(self, y, symbols)
        x = overlap_save(self.coefficients, y, self.delay, self.bank.samples(symbols))
        return real_symbols(self.bank.analyze(x, frames=symbols))

    def cascade(self, h: ArrayLike) -> Array:
        """G[l] ⋆ H[l] from l = 0 on, shape ``(users, users of h, length + taps − 1)``."""
        h = check_channel(h)
        length = self.coefficients.shape[2] + h.shape[2] - 1
        size = scipy.fft.next_fast_len(length)
        product = np.zeros((size, self.users, h.shape[1]), complex)
        for r in range(0, self.antennas, 64):
            g = scipy.fft.fft(self.coefficients[:, r : r + 64].transpose(2, 0, 1), size, axis=0)
            product += g @ frequency_response(h[r : r + 64], size).swapaxes(1, 2)
        return scipy.fft.ifft(product, axis=0)[:length].transpose(1, 2, 0)

    def equivalent_channel(self, h: Array, subcarriers: Array) -> tuple[Array, Array]:
        """As `Equalizer.equivalent_channel`, with one entry that holds for all subcarriers."""
        c = self.cascade(h)
        # Under ZF most lags are zero but for rounding. Dropping them in blocks keeps the lags the same between draws.
        blocks, size = np.arange(c.shape[2]) // 16, np.abs(c)
        kept = np.isin(blocks, blocks[(size >= 1e-13 * size.max(axis=(1, 2), keepdims=True)).any(axis=(0, 1))])
        return np.flatnonzero(kept) - self.delay, c[None, ..., kept]

    def noise_gain(self, subcarriers: Array) -> Array:
        """The energy of the whole receive filter, analysis pulse included, shape ``(subcarriers, users)``."""
        lags = np.arange(self._autocorrelation.shape[1])
        pulse = pulse_correlation(self.bank, lags) * np.where(lags, 2, 1)
        return (to_baseband(self.bank, lags, subcarriers) @ (self._autocorrelation * pulse).T).real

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

    If the channel comes from a `Frame` or `Scenario` with ``active`` subcarriers, the samples in the guard bands
    are not inverted. They continue the others smoothly, and fade to zero.

    Args:
        length: Lg, at least M. By default M.
        alpha: α, the delay in units of M/2. By default ⌊Lg/M⌋, which centres the filter.
        criterion: ``"zf"`` or ``"mmse"``.
        timing_offset: As for `SingleTap`.
    """

    length: int | None = None
    alpha: int | None = None

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named("High-rate" + (f", Lg = {self.length}" if self.length else ""))

    @timed
    def design(
        self, bank: FilterBank, h: ArrayLike, *, snr_db: float | None = None, subcarrier: int | None = None
    ) -> HighRateEqualizer:
        """Design for the channel ``(antennas, users, taps)``. The one filter serves all subcarriers."""
        select(bank, subcarrier)
        spectrum, delay = stage1_spectrum(bank, h, self.length, self.alpha, self._timing, self._regularizer(snr_db))
        g = np.roll(scipy.fft.ifft(spectrum, axis=0, overwrite_x=True), delay, axis=0)
        return HighRateEqualizer(bank, g.transpose(1, 2, 0), delay + self._timing)


def stage1_spectrum(
    bank: FilterBank, h: ArrayLike, length: int | None, alpha: int | None, timing: int, regularizer: float
) -> tuple[Array, int]:
    """Stage 1's frequency samples ``(length, users, antennas)`` before its delay is applied, and that delay."""
    size = bank.subcarriers
    length = size if length is None else integer("length (Lg ≥ M)", length, size, 32 * size)
    band, h = band_of(h), check_length(check_channel(h), length, "an equalizer length", "use a length (or subcarriers)")
    most = -(-2 * (h.shape[2] + length - 1) // size) - 1
    name = f"alpha, with length {length} and {h.shape[2]} channel taps,"
    alpha = length // size if alpha is None else integer(name, alpha, 0, most)
    response = frequency_response(h, length, timing)
    # An edge subcarrier reaches one spacing into the guard band.
    reached = tuple((low - 1 / size, high + 1 / size) for low, high in band) if isinstance(band, ActiveBand) else None
    needed = inside(reached, np.arange(length) / length)
    if needed.all():
        return combine(h, response, regularizer), alpha * size // 2
    response[needed] = combine(h, response[needed], regularizer)
    _bridge(response, needed, _FADE * length / size)
    return response, alpha * size // 2


def _bridge(spectrum: Array, needed: Array, fade: float) -> None:
    """Fill the frequency samples G that are not `needed`, so that Σ |G|² + fade⁴ |second difference of G|² is least.

    The filter then leaves each edge with the value and slope that it has there, and dies away within some `fade`
    samples. That keeps it short. The inverse of a channel that is unknown there would make it long and wild.
    """
    import scipy.sparse.linalg  # it is slow to load

    identity = scipy.sparse.identity(len(needed), format="csr")
    difference = identity[np.roll(np.arange(len(needed)), 1)] - identity
    curvature = difference.T @ difference
    cost = (identity + fade**4 * curvature @ curvature).tocsr()[~needed]
    flat = spectrum.reshape(len(needed), -1)
    pull = cost[:, needed] @ flat[needed]
    flat[~needed] = -scipy.sparse.linalg.splu(cost[:, ~needed].tocsc().astype(complex)).solve(pull)
