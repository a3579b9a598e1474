"""Stage 2: from the high-rate filter to a few taps on each subcarrier.

Least squares, Method 1 and Method 2 are all linear in g, and subcarriers differ only by a modulation.
So each is one real matrix B, and tap i of subcarrier m is Σ_l B[i, l] g[l] exp(−j2πm(l − t_i)/M),
where t_i is the tap's delay in samples. For all m at once, that sum is an FFT.

One B serves every m because the paper's matrix F_m is F_0 with a phase on each row and each column. The rows' phases
are those of the wanted response too, so they cancel in the squared error. The columns' are the t_i above.
"""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import ArrayLike

from .._arrays import Array, read_only, with_spare_columns
from .._checks import choice
from ..waveform.bank import FilterBank, frame_step
from ..waveform.transmux import shifted_pulses, to_baseband
from .equalizer import Equalizer
from .kernels import filter_batches, weight_and_fold
from .options import WINDOWS, TappedScheme, tap_spacing, with_taps
from .stage1 import stage1_spectrum

METHODS = ("least-squares", "method-1", "method-2")


@dataclass(frozen=True)
class TwoStage(TappedScheme):
    r"""The paper's scheme (Section III): `HighRate`, then taps that imitate it after the analysis bank.

    With least squares, the taps of each subcarrier, user and antenna minimise

    .. math:: \sum_n \big| (g \star f_m^*[-l])_{\downarrow D_1}[n]
        - \big((f_m^*[-l])_{\downarrow D_1} \star \bar g_m\big)[n] \big|^2.

    Args:
        taps: L'g, the number of low-rate taps.
        decimation: D1, their spacing in samples: M/2 or a divisor of it. By default M/4,
            or M/2 for Methods 1 and 2.
        window: ``"centred"`` puts the taps around Stage 1's delay αM/2. ``"causal"`` starts them at delay 0,
            as the paper does.
        method: ``"least-squares"``, or the earlier ``"method-1"`` (band-pass) and ``"method-2"`` (periodic).
        length, alpha, criterion, timing_offset: As for `HighRate`.

    Example:
        >>> bank = fb.FilterBank(256)
        >>> h = fb.draw_channel(fb.PAPER_PROFILES, antennas=64, rng=0)
        >>> equalizer = fb.TwoStage(taps=5, decimation=64).design(bank, h)
        >>> equalizer.coefficients.shape
        (256, 8, 64, 5)
        >>> print(fb.link_powers(equalizer, h).sir_db.round())
        [63. 63. 63. 63. 64. 64. 63. 63.]
    """

    decimation: int | None = None
    _: KW_ONLY
    window: str = "centred"
    method: str = "least-squares"
    length: int | None = None
    alpha: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        choice("window", self.window, WINDOWS)
        choice("method", self.method, METHODS)

    @property
    def label(self) -> str:
        """The name in results and legends."""
        name = "Two-stage" if self.method == "least-squares" else f"Method {self.method[-1]}"
        return self._named(with_taps(name, self.taps) + (f", Lg = {self.length}" if self.length else ""))

    def design(
        self,
        bank: FilterBank,
        h: ArrayLike,
        *,
        snr_db: float | None = None,
        subcarrier: int | None = None,
        active: ArrayLike | None = None,
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given.

        MMSE needs `snr_db`. `active` lists the subcarriers in use, and Stage 1 then bridges the others. By default
        they are all, or those that a channel from a `Frame` or a `Scenario` remembers.
        """
        given = self._design_input(bank, h, snr_db, subcarrier, active)
        given.check_room(self.taps)
        spacing = self._spacing(bank)
        spectrum, delay = stage1_spectrum(given, self.length, self.alpha)
        times = tap_times(self.window, self.taps, spacing, delay)
        matrix = tap_matrix(bank, self.method, times, len(spectrum))
        if subcarrier is None:
            w = _taps_of_all_subcarriers(bank, matrix, times, spectrum, delay)
        else:
            w = _taps_of_one_subcarrier(bank, matrix, times, spectrum, delay, given.subcarriers[0])
        # The receiver counts from its first tap, and Stage 1 saw the channel advanced by the timing.
        receiver_delay = delay - times[0] + given.timing
        return Equalizer(bank, w, spacing, receiver_delay, subcarrier, active=given.active)

    def _spacing(self, bank: FilterBank) -> int:
        if self.method == "least-squares":
            return tap_spacing(bank, self.decimation)
        return frame_step(bank, self.decimation)


def tap_times(window: str, taps: int, spacing: int, delay: int) -> range:
    """The delays t_i of the low-rate taps, in samples, for a high-rate filter that aims at this `delay`."""
    first = 0 if window == "causal" else delay - taps // 2 * spacing
    return range(first, first + taps * spacing, spacing)


@lru_cache(maxsize=128)
def tap_matrix(bank: FilterBank, method: str, times: range, length: int) -> Array:
    """B, shape ``(taps, length)``: the map from g to the taps of subcarrier 0."""
    if method == "method-1":
        return read_only(_band_pass(times, length))
    if method == "method-2":
        return read_only(_fourier_series(times, length))
    return read_only(_least_squares(bank, times, length))


def _least_squares(bank: FilterBank, times: range, length: int) -> Array:
    """The paper's Eq. (11), taps = F⁺ê. The wanted response ê is a matrix times g, so the taps are too.

    Each row is the weight on one received sample y[t + k]. That is p[k + t_i] through tap i, and p[k + l] through
    g[l]. The decimator keeps every D1-th k, and the taps reach Lf/D1 + L'g − 1 of those.
    """
    kept = np.arange(-times[-1], bank.pulse.size - times[0], times.step)
    through_taps = shifted_pulses(bank, np.array(times), kept)  # F
    through_g = shifted_pulses(bank, np.arange(length), kept)  # ê = through_g @ g
    return np.linalg.pinv(through_taps) @ through_g


def _band_pass(times: range, length: int) -> Array:
    """Method 1: an ideal band-pass filter, then decimation.

    For any D1 the band is centred on the subcarrier, and not on πm/D1 as the paper's Proposition 2 prints it.
    """
    return np.sinc(np.subtract.outer(times, np.arange(length)) / times.step)


def _fourier_series(times: range, length: int) -> Array:
    """Method 2: the Fourier series of the band, repeated. By Proposition 1 it is Method 1, by another route."""
    furthest = max(abs(times[-1]), abs(length - 1 - times[0])) / times.step
    frequencies, weights = scipy.special.roots_legendre(int(2 * furthest) + 24)  # the band is −1 to 1
    spectrum = np.exp(-1j * np.pi * np.outer(frequencies, np.arange(length) / times.step))
    series = np.exp(1j * np.pi * np.outer(np.array(times) / times.step, frequencies))
    return ((series * weights / 2) @ spectrum).real


def _taps_of_all_subcarriers(bank: FilterBank, matrix: Array, times: range, spectrum: Array, delay: int) -> Array:
    """The sum at the top of this file, as ``(subcarriers, users, antennas, taps)``: one FFT for each tap."""
    length, users, antennas = spectrum.shape
    spectrum = spectrum.reshape(length, users * antennas)
    w = with_spare_columns(np.empty, (len(times), bank.subcarriers, users * antennas))
    for some in filter_batches(users * antennas, length):
        g = scipy.fft.ifft(spectrum[:, some], axis=0, overwrite_x=True)  # Eq. (7)
        g = np.roll(g, delay, axis=0)
        for tap, time in enumerate(times):
            terms = w[tap, :, some]
            weight_and_fold(terms, matrix[tap], g, -time)  # B[i, l] g[l], at the place l − t_i modulo M
            terms[:] = scipy.fft.fft(terms, axis=0, overwrite_x=True)
    return w.reshape(len(times), bank.subcarriers, users, antennas).transpose(1, 2, 3, 0)


def _taps_of_one_subcarrier(
    bank: FilterBank, matrix: Array, times: range, spectrum: Array, delay: int, m: int
) -> Array:
    """The same sum for one m. Stage 1's shift and inverse DFT act on the small matrix, so g is never formed."""
    distances = np.arange(len(spectrum)) - np.array(times)[:, None]  # l − t_i
    weights = matrix * to_baseband(bank, distances, m)
    weights = np.roll(weights, -delay, axis=1)
    weights = scipy.fft.ifft(weights, axis=1)
    return np.tensordot(weights, spectrum, 1).transpose(1, 2, 0)[None]
