"""Stage 2: from the high-rate filter to a few taps on each subcarrier.

Least squares, Method 1 and Method 2 are all linear in g, and subcarriers differ only by a modulation.
So each is one real matrix B, and tap i of subcarrier m is Σ_l B[i, l] g[l] exp(−j2πm(l − t_i)/M),
where t_i is the tap's delay in samples. For all m at once, that sum is an FFT.
"""

from __future__ import annotations

import itertools
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory, read_only
from .._checks import choice, integer, settle
from .._errors import InputError
from ..channel.band import band_of, with_band
from ..channel.taps import check_channel
from ..waveform.bank import FilterBank, frame_step
from ..waveform.transmux import shifted_pulses, to_baseband
from .combining import LinearScheme, timed
from .equalizer import Equalizer, select
from .stage1 import stage1_spectrum

METHODS = ("least-squares", "method-1", "method-2")
WINDOWS = ("centred", "causal")
MAX_TAPS = 256
_CACHE_VALUES = 2**17


@dataclass(frozen=True)
class TappedScheme(LinearScheme):
    """A scheme with a chosen number of low-rate taps."""

    taps: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, taps=integer("taps", self.taps, 1, MAX_TAPS))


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
        window: ``"centred"`` puts the taps around the peak of g. ``"causal"`` starts them at delay 0,
            as the paper does.
        method: ``"least-squares"``, or the earlier ``"method-1"`` (band-pass) and ``"method-2"`` (periodic).
        length, alpha, criterion, timing_offset: As for `HighRate`.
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

    @timed
    def design(
        self, bank: FilterBank, h: ArrayLike, *, snr_db: float | None = None, subcarrier: int | None = None
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given."""
        spacing = (
            tap_spacing(bank, self.decimation) if self.method == "least-squares" else frame_step(bank, self.decimation)
        )
        h, rows = with_band(check_channel(h), band_of(h)), select(bank, subcarrier)
        fits_memory("an equalizer", (len(rows), *h.shape[:2], self.taps))
        spectrum, delay = stage1_spectrum(bank, h, self.length, self.alpha, self._timing, self._regularizer(snr_db))
        first = first_tap(self.window, self.taps, spacing, delay)
        matrix = tap_matrix(bank, self.method, spacing, first, self.taps, len(spectrum))
        times = first + spacing * np.arange(self.taps)
        # The spectrum lacks Stage 1's delay, a circular shift of g. Shifting the small matrix instead is cheaper.
        lags = (np.arange(len(spectrum)) + delay) % len(spectrum)
        flat = spectrum.reshape(len(spectrum), -1)
        if subcarrier is None:
            w = _all_subcarriers(bank, matrix[:, lags], flat, lags, times)
        else:
            weights = (matrix * to_baseband(bank, np.arange(len(spectrum)), rows[0]))[:, lags]
            w = (scipy.fft.ifft(weights) * to_baseband(bank, -times, rows[0])[:, None] @ flat)[:, None]
        w = w.reshape(self.taps, len(rows), *spectrum.shape[1:]).transpose(1, 2, 3, 0)
        return Equalizer(bank, w, spacing, delay - first + self._timing, subcarrier)


def with_taps(name: str, taps: int) -> str:
    return f"{name}, {taps} tap{'s' if taps > 1 else ''}"


def tap_spacing(bank: FilterBank, decimation: int | None) -> int:
    if decimation is None and bank.subcarriers % 4:
        raise InputError(
            f"the default decimation M/4 does not fit {bank.subcarriers} subcarriers; "
            f"give a divisor of M/2 = {bank.subcarriers // 2}"
        )
    return frame_step(bank, bank.subcarriers // 4 if decimation is None else decimation)


def first_tap(window: str, taps: int, spacing: int, delay: int) -> int:
    """The delay of the first low-rate tap, in samples."""
    return 0 if window == "causal" else delay - taps // 2 * spacing


@lru_cache(maxsize=128)
def tap_matrix(bank: FilterBank, method: str, spacing: int, first: int, taps: int, length: int) -> Array:
    """B, shape ``(taps, length)``: the map from g to the taps of subcarrier 0."""
    times, lags = first + spacing * np.arange(taps), np.arange(length)
    distance = np.subtract.outer(times, lags) / spacing
    if method == "method-1":  # an ideal band-pass filter, then decimation
        return read_only(np.sinc(distance))
    if method == "method-2":  # the Fourier series of the band, repeated periodically
        nodes, weights = scipy.special.roots_legendre(int(2 * np.abs(distance).max()) + 24)
        series, spectrum = (np.exp(1j * np.pi * np.outer(t / spacing, nodes)) for t in (times, -lags))
        return read_only(((series * weights / 2) @ spectrum.T).real)
    # Least squares: fit the decimated pulse, shifted by each lag of g, with copies shifted by the taps' delays.
    samples = np.arange(-times[-1], bank.pulse.size - times[0], spacing)
    fit = np.linalg.pinv(shifted_pulses(bank, times, samples))
    return read_only(fit @ shifted_pulses(bank, lags, samples))


def _all_subcarriers(bank: FilterBank, matrix: Array, spectra: Array, lags: Array, times: Array) -> Array:
    """One inverse FFT for g, and one FFT for each tap: ``(length, filters)`` to ``(taps, subcarriers, filters)``."""
    size, (length, filters) = bank.subcarriers, spectra.shape
    # Rows that are a power of two apart evict each other from the cache, hence the spare columns.
    w = np.empty((len(times), size, filters + 4), complex)[..., :filters]
    # A tap's phase exp(j2πm·time/M) is a circular shift before the FFT; a g longer than M folds onto it.
    runs = [_runs((lags - time) % size) for time in times]
    batch = max(16, _CACHE_VALUES // length)
    for column in range(0, filters, batch):
        g = scipy.fft.ifft(spectra[:, column : column + batch], axis=0, overwrite_x=True).view(float)
        for out, weights, pieces in zip(w[..., column : column + batch], matrix, runs, strict=True):
            if length == size:
                for source, target in pieces:
                    np.einsum("l,lf->lf", weights[source], g[source], out=out[target].view(float))
            else:
                out[:] = 0
                for source, target in pieces:
                    out[target] += (weights[source, None] * g[source]).view(complex)
            out[:] = scipy.fft.fft(out, axis=0, overwrite_x=True)
    return w


def _runs(slots: Array) -> list[tuple[slice, slice]]:
    """Each run of consecutive `slots`, as the positions that it has and the slots that it covers."""
    edges = [0, *(np.flatnonzero(np.diff(slots) != 1) + 1), len(slots)]
    return [(slice(a, b), slice(slots[a], slots[a] + b - a)) for a, b in itertools.pairwise(edges)]
