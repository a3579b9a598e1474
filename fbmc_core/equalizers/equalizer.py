"""The one equalizer type, a short FIR filter after the analysis bank, and its low-rate receiver."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import finite, integer, numeric, plain, settle
from .._errors import InputError
from ..waveform.bank import FilterBank, check_frame, frame_step, real_symbols
from ..waveform.shared import SharedSignals, analysis
from ..waveform.transmux import pulse_correlation, to_baseband

# The receiver works through this many antennas and symbols at a time, which bounds its memory.
ANTENNA_BLOCK = 64
SYMBOL_BLOCK = 128
_CACHE_VALUES = 2**15


@dataclass(frozen=True, eq=False, repr=False)
class Equalizer:
    r"""For each subcarrier, user and antenna, a short FIR filter after the analysis bank.

    With :math:`a_m^r(t) = \sum_l y^r[t + l] f_m^*[l]` the output of analysis filter m at antenna r,

    .. math:: \hat s_{m,n}^u = \Re\Big\{ j^{-(m+n)} \sum_{r,i} w_{m,u,r,i}\; a_m^r(nM/2 + \text{delay} - i D) \Big\}.

    Args:
        bank: The filter bank.
        coefficients: w, shape ``(subcarriers, users, antennas, taps)``.
        spacing: D, the samples between taps: M/2 (the default) or a divisor of it.
        delay: The samples by which channel and filter together delay the signal. The receiver removes it.
        subcarrier: If given, `coefficients` holds this one subcarrier. That is enough for `link_powers`.
    """

    bank: FilterBank
    coefficients: Array
    spacing: int = 0
    delay: int = 0
    subcarrier: int | None = None

    def __post_init__(self) -> None:
        w = numeric("coefficients", self.coefficients)
        rows = len(select(self.bank, self.subcarrier))
        if w.ndim != 4 or len(w) != rows or w.size == 0:
            raise InputError(f"coefficients must have shape ({rows} subcarriers, users, antennas, taps), not {w.shape}")
        settle(
            self,
            coefficients=w.astype(complex, copy=False),
            spacing=frame_step(self.bank, self.spacing or None, "spacing"),
            delay=integer("delay", self.delay, -64 * self.bank.subcarriers, 64 * self.bank.subcarriers),
            subcarrier=plain(self.subcarrier),
        )

    def __repr__(self) -> str:
        return (
            f"Equalizer(users={self.users}, antennas={self.antennas}, taps={self.taps}, "
            f"spacing={self.spacing}, delay={self.delay})"
        )

    @property
    def users(self) -> int:
        """The number of users."""
        return self.coefficients.shape[1]

    @property
    def antennas(self) -> int:
        """The number of antennas."""
        return self.coefficients.shape[2]

    @property
    def taps(self) -> int:
        """The number of taps."""
        return self.coefficients.shape[3]

    def receive(self, y: ArrayLike, symbols: int) -> Array:
        """Signals ``(antennas, samples)`` to real estimates ``(users, subcarriers, symbols)``, the delay removed.

        This is the polyphase form of two-step decimation. The taps are dealt out to D2 = M/(2D) branches,
        and each branch is an ordinary analysis bank and a filter at the symbol rate.
        """
        y, symbols = check_received(self, y, symbols)
        size = self.bank.subcarriers
        w = self._rows(np.arange(size))
        d = np.zeros((size, self.users, symbols), complex)
        for r in range(0, self.antennas, ANTENNA_BLOCK):
            block = slice(r, r + ANTENNA_BLOCK)
            for branch, stretches in self._branches(symbols):
                taps = w[:, :, block, branch].transpose(0, 3, 1, 2)
                memory = taps.shape[1] - 1
                for n, count, start in stretches:
                    a = analysis(self.bank, y, block, count + memory, start)
                    for some in in_cache(size, taps[0, ..., 0].size * (count + memory)):
                        _add_filtered(d[some, :, n : n + count], taps[some], a[some])
        return real_symbols(self._checked(d).swapaxes(0, 1))

    def equivalent_channel(self, h: Array, subcarriers: Array) -> tuple[Array, Array]:
        """Channel and filter in cascade, summed over the antennas.

        Returns:
            The lags in samples, with the delay removed, and the taps ``(subcarriers, users, users of h, lags)``.
        """
        w = self._rows(subcarriers).swapaxes(2, 3)
        parts = (w.reshape(-1, self.antennas) @ h.reshape(self.antennas, -1)).reshape(*w.shape[:3], *h.shape[1:])
        starts = np.arange(self.taps) * self.spacing - self.delay
        lags = np.unique(np.add.outer(starts, np.arange(h.shape[2])))
        c = np.zeros((len(w), self.users, h.shape[1], len(lags)), complex)
        for i, first in enumerate(np.searchsorted(lags, starts)):
            c[..., first : first + h.shape[2]] += parts[:, :, i]
        return lags, self._checked(c)

    def noise_gain(self, subcarriers: Array) -> Array:
        """The energy of the whole receive filter, analysis pulse included, shape ``(subcarriers, users)``."""
        shifts = np.arange(self.taps) * self.spacing
        w = self._rows(subcarriers) * to_baseband(self.bank, shifts, subcarriers)[:, None, None]
        gram = self._checked(w.conj().swapaxes(2, 3) @ w)
        return np.einsum("muik,ik->mu", gram, pulse_correlation(self.bank, np.subtract.outer(shifts, shifts))).real

    def _branches(self, symbols: int) -> Iterator[tuple[slice, list[tuple[int, int, int]]]]:
        """Each polyphase branch's taps, and its stretches of work: the first symbol, how many, and the first sample."""
        half = self.bank.subcarriers // 2
        branches = half // self.spacing
        for branch in range(min(branches, self.taps)):
            memory = (self.taps - 1 - branch) // branches
            start = self.delay - branch * self.spacing - memory * half
            stretches = [(n, min(SYMBOL_BLOCK, symbols - n), start + n * half) for n in range(0, symbols, SYMBOL_BLOCK)]
            yield slice(branch, None, branches), stretches

    def _checked(self, result: Array) -> Array:
        """A bad coefficient shows in every result, and results are far smaller to search."""
        if not np.isfinite(result).all():
            finite("the equalizer's array of coefficients", self.coefficients)
        return result

    def _rows(self, subcarriers: Array) -> Array:
        check_designed_for(self, subcarriers)
        everything = self.subcarrier is not None or np.array_equal(subcarriers, np.arange(self.bank.subcarriers))
        return self.coefficients if everything else self.coefficients[subcarriers]


def in_cache(count: int, values: int) -> Iterator[slice]:
    """Runs of `count` items of so many `values` each, which are short enough to stay in a core's cache."""
    step = max(1, _CACHE_VALUES // values)
    return (slice(first, first + step) for first in range(0, count, step))


def _add_filtered(d: Array, taps: Array, a: Array) -> None:
    """Add to `d` what `taps` ``(subcarriers, taps, users, antennas)`` make of the analysis bank's outputs `a`."""
    size, length, users, antennas = taps.shape
    combined = (np.ascontiguousarray(taps).reshape(size, -1, antennas) @ a).reshape(size, length, users, -1)
    for i in range(length):
        d += combined[:, i, :, length - 1 - i :][..., : d.shape[2]]


class Receiver(Protocol):
    """What the evaluator and the simulations ask of an equalizer, whatever its structure."""

    @property
    def bank(self) -> FilterBank: ...
    @property
    def subcarrier(self) -> int | None: ...
    @property
    def users(self) -> int: ...
    @property
    def antennas(self) -> int: ...
    def receive(self, y: ArrayLike, symbols: int) -> Array: ...
    def equivalent_channel(self, h: Array, subcarriers: Array) -> tuple[Array, Array]: ...
    def noise_gain(self, subcarriers: Array) -> Array: ...


def select(bank: FilterBank, subcarrier: Any) -> Array:
    """The indices of one subcarrier or, for None, of all."""
    if subcarrier is None:
        return np.arange(bank.subcarriers)
    return np.array([integer("subcarrier", subcarrier, 0, bank.subcarriers - 1)])


def check_designed_for(equalizer: Receiver, subcarriers: Array) -> None:
    if equalizer.subcarrier is not None and list(subcarriers) != [equalizer.subcarrier]:
        raise InputError(f"this equalizer was designed for subcarrier {equalizer.subcarrier} only; design it for all")


def check_received(equalizer: Receiver, y: ArrayLike, symbols: int) -> tuple[Array, int]:
    y = y if isinstance(y, SharedSignals) else numeric("y", y)
    if y.ndim != 2 or len(y) != equalizer.antennas:
        raise InputError(f"y must have shape ({equalizer.antennas} antennas, samples), not {y.shape}")
    check_frame(equalizer.bank, y, symbols)
    return y, integer("symbols", symbols)
