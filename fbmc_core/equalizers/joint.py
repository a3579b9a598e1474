"""The best equalizer that a given set of taps allows. It is not in the paper."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .._checks import Array, InputError, choice, fits_memory, integer, noise_power, number, plain, read_only, settle
from ..channel.taps import user_gains
from ..channel.timing import check_timing
from ..waveform.bank import FilterBank
from ..waveform.transmux import form, shifted_pulses, to_baseband
from .combining import per_subcarrier_channel, timed
from .equalizer import Equalizer, select
from .stage2 import MAX_TAPS, WINDOWS, first_tap, tap_spacing, with_taps

_MAX_SPAN = 4096  # taps × channel taps
_NEGLIGIBLE = 1e-4  # an interference mode this far below the noise is ignored; the loss is of second order
_MAX_SNR = 1e13  # over the whole array; beyond it double precision cannot resolve the noise
_CACHE_ANTENNAS = 32


@dataclass(frozen=True)
class JointMMSE:
    r"""The taps that minimise the mean squared error of the real symbol estimate itself.

    Stack the real and imaginary parts of all taps and antennas in a vector w. Let the columns of A be the responses
    to every symbol of every user, a the column of the wanted symbol, and C the covariance of the filtered noise. Then

    .. math:: w = (A A^T + C)^{-1} a,

    with one factorisation for all users. No equalizer with the same taps, spacing and delay has a higher SINR.

    Args:
        taps, decimation, window, timing_offset: As for `TwoStage`; they place the taps in the same way.
    """

    taps: int = 5
    decimation: int | None = None
    _: KW_ONLY
    window: str = "centred"
    timing_offset: int | str = 0

    def __post_init__(self) -> None:
        settle(self, taps=integer("taps", self.taps, 1, MAX_TAPS), decimation=plain(self.decimation))
        choice("window", self.window, WINDOWS)
        settle(self, timing_offset=check_timing(self.timing_offset))

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return with_taps("Joint MMSE", self.taps)

    @timed
    def design(
        self, bank: FilterBank, h: ArrayLike, *, snr_db: float | None = None, subcarrier: int | None = None
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)`` at `snr_db`, on all subcarriers or on the one given."""
        if snr_db is None:
            raise InputError("JointMMSE needs the SNR: call design(bank, h, snr_db=...)")
        h, rows, spacing = per_subcarrier_channel(bank, h), select(bank, subcarrier), tap_spacing(bank, self.decimation)
        antennas, users, length = h.shape
        if self.taps * length > _MAX_SPAN:
            raise InputError(
                f"JointMMSE takes up to {_MAX_SPAN} for taps × channel taps, not {self.taps} × {length}; "
                "use fewer taps or a shorter channel"
            )
        fits_memory("an equalizer", (len(rows), users, antennas, self.taps))
        half = bank.subcarriers // 2
        delay = half - first_tap(self.window, self.taps, spacing, half) + int(self.timing_offset)
        whitener, modes, strength = _modes(bank, self.taps, spacing, delay, length)
        gain = antennas * user_gains(h).max()
        noise = max(noise_power(number("snr_db", snr_db)) / 2, gain / _MAX_SNR)
        modes = modes[: 1 + np.count_nonzero(strength * gain > _NEGLIGIBLE * noise)]
        fits_memory("the joint problem", (users, len(modes), antennas, self.taps))

        w = np.empty((len(rows), users, antennas, self.taps), complex)
        for row, m in zip(w, rows, strict=True):
            a = _responses(h, modes * to_baseband(bank, np.arange(length), m)[:, None])
            taps = _ridge(a, users, noise).view(complex).reshape(users, antennas, -1) @ whitener.T
            row[:] = taps * to_baseband(bank, delay - spacing * np.arange(self.taps), m)
        return Equalizer(bank, w, spacing, delay, subcarrier)


def _responses(h: Array, modes: Array) -> Array:
    """One real row for each mode and user, the wanted symbols first. Re(wᵀa) is a real dot product with conj(a)."""
    (antennas, users, length), (count, _, taps) = h.shape, modes.shape
    a, matrix = np.empty((count, users, antennas, taps), complex), np.hstack(list(modes))
    for r in range(0, antennas, _CACHE_ANTENNAS):
        block = h[r : r + _CACHE_ANTENNAS].reshape(-1, length) @ matrix
        np.conjugate(block, out=block)
        a[:, :, r : r + _CACHE_ANTENNAS] = block.reshape(-1, users, count, taps).transpose(2, 1, 0, 3)
    return a.reshape(count * users, -1).view(float)


def _ridge(a: Array, wanted: int, noise: float) -> Array:
    """For each of the first rows of `a`, the w that passes it with gain 1 and the others with 0, in the least squares.

    It solves in the smaller of the two dimensions, so the cost is linear in the larger.
    """
    wide = a.shape[1] > a.shape[0]
    gram = a @ a.T if wide else a.T @ a
    gram[np.diag_indices_from(gram)] += noise
    factor = scipy.linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
    solution = scipy.linalg.cho_solve(factor, np.eye(len(a), wanted) if wide else a[:wanted].T, check_finite=False).T
    return np.ascontiguousarray(solution @ a if wide else solution)


@lru_cache(maxsize=16)
def _modes(bank: FilterBank, taps: int, spacing: int, delay: int, length: int) -> tuple[Array, Array, Array]:
    """What does not depend on the channel.

    Returns:
        The matrix that whitens the noise across the taps; the responses ``(modes, channel taps, taps)`` to the
        wanted symbol, then to a few modes that stand for all other symbols of a user; and those modes' powers.
    """
    shifts = spacing * np.arange(taps)
    pulses = shifted_pulses(bank, shifts, np.arange(-shifts[-1], bank.pulse.size))
    _, values, vectors = np.linalg.svd(pulses, full_matrices=False)
    usable = values > 1e-7 * values[0]
    whitener = vectors[usable].T / values[usable]
    grid = np.add.outer(np.arange(length), shifts) - delay
    lags = np.unique(grid)
    rows = np.vstack(form(bank, tuple(lags.tolist()))).view(complex).conj()
    rows = np.ascontiguousarray(rows[:, np.searchsorted(lags, grid)] @ whitener)
    _, strength, others = np.linalg.svd(rows[1:].reshape(len(rows) - 1, -1).view(float), full_matrices=False)
    others = np.ascontiguousarray(strength[:, None] * others).view(complex).reshape(-1, *rows.shape[1:])
    return read_only(whitener), read_only(np.concatenate([rows[:1], others])), read_only(strength**2)
