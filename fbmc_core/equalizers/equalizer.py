"""The low-rate receiver: a short FIR filter for each subcarrier, user and antenna, after the analysis bank."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, batches
from .._checks import finite, integer, numeric, plain, settle
from .._errors import InputError
from ..waveform.bank import FilterBank, frame_step, real_symbols, select
from ..waveform.transmux import pulse_correlation, to_baseband
from .kernels import add_filtered
from .receiver import Receiver, ShortFilters, Signals, are_built_in, built_in, check_designed_for, check_received

# The receiver works through this many antennas and symbols at a time, which bounds its memory.
ANTENNA_BLOCK = 64
SYMBOL_BLOCK = 128


class Branch(NamedTuple):
    """The `taps` of one polyphase branch, at work on some `symbols`: they need so many `frames` from sample `start`."""

    taps: slice
    symbols: slice
    frames: int
    start: int


@dataclass(frozen=True, eq=False, repr=False)
class Equalizer(Receiver):
    r"""For each subcarrier, user and antenna, a short FIR filter after the analysis bank.

    With :math:`a_m^r(t) = \sum_l y^r[t + l] f_m^*[l]` the output of analysis filter m at antenna r,

    .. math:: \hat s_{m,n}^u = \Re\Big\{ j^{-(m+n)} \sum_{r,i} w_{m,u,r,i}\; a_m^r(nM/2 + \text{delay} - i D) \Big\}.

    Args:
        bank: The filter bank.
        coefficients: w, shape ``(subcarriers, users, antennas, taps)``.
        spacing: D, the samples between taps: M/2 (the default) or a divisor of it.
        delay: The samples by which channel and filter together delay the signal. The receiver removes it.
        subcarrier: If given, `coefficients` holds this one subcarrier. That is enough for `link_powers`.
        active: The subcarriers in use, if not all are. `link_powers` and `Precoder` take them from here.

    Example:
        One tap of weight 1 is the plain demodulator.

        >>> bank, s = fb.FilterBank(16), np.ones((1, 16, 4))
        >>> equalizer = fb.Equalizer(bank, np.ones((16, 1, 1, 1)))
        >>> np.allclose(equalizer.receive(bank.modulate(s), symbols=4), s, atol=0.01)
        True
    """

    bank: FilterBank
    coefficients: Array
    spacing: int = 0
    delay: int = 0
    subcarrier: int | None = None
    active: Array | None = field(default=None, kw_only=True)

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
    def taps(self) -> int:
        """The number of taps."""
        return self.coefficients.shape[3]

    @built_in
    def receive(self, y: ArrayLike | Signals, symbols: int) -> Array:
        """Signals ``(antennas, samples)`` to real estimates ``(users, subcarriers, symbols)``, the delay removed.

        This is the polyphase form of two-step decimation, the paper's Eq. (8) and Fig. 4(b). The taps are dealt out
        to D2 = M/(2D) branches, and each branch is an ordinary analysis bank and a filter at the symbol rate.
        """
        signals, symbols = check_received(self, y, symbols)
        w = self._taps_of(np.arange(self.bank.subcarriers))
        d = np.zeros((self.bank.subcarriers, self.users, symbols), complex)
        for antennas in batches(self.antennas, ANTENNA_BLOCK):
            for branch in self._branches(symbols):
                a = signals.analyze(self.bank, antennas, branch.frames, branch.start)
                add_filtered(d[..., branch.symbols], w[:, :, antennas, branch.taps], a)
        return real_symbols(self._finite(d).swapaxes(0, 1))

    def _branches(self, symbols: int) -> Iterator[Branch]:
        """Branch ℓ has the taps ℓ, ℓ + D2, …, and its bank looks ℓ·D samples earlier than that of branch 0."""
        half = self.bank.subcarriers // 2
        branch_count = half // self.spacing  # D2
        for index in range(min(branch_count, self.taps)):
            memory = (self.taps - 1 - index) // branch_count  # the earlier symbol times that its taps reach
            for some in batches(symbols, SYMBOL_BLOCK):
                start = (some.start - memory) * half + self.delay - index * self.spacing
                yield Branch(slice(index, None, branch_count), some, some.stop - some.start + memory, start)

    @built_in
    def equivalent_channel(self, h: Array, subcarriers: Array) -> tuple[Array, Array]:
        w = self._taps_of(subcarriers)
        through_each_tap = np.tensordot(w.swapaxes(2, 3), h, 1)  # (subcarriers, users, taps, users of h, taps of h)
        starts = np.array(self._starts())
        lags = np.unique(np.add.outer(starts, np.arange(h.shape[2])))
        c = np.zeros((len(w), self.users, h.shape[1], len(lags)), complex)
        for tap, first in enumerate(np.searchsorted(lags, starts)):
            c[..., first : first + h.shape[2]] += through_each_tap[:, :, tap]
        return lags, self._finite(c)

    @built_in
    def noise_gain(self, subcarriers: Array) -> Array:
        shifts = np.arange(self.taps) * self.spacing
        w = self._taps_of(subcarriers) * to_baseband(self.bank, shifts, subcarriers)[:, None, None]
        products = self._finite(w.conj().swapaxes(2, 3) @ w)  # of each pair of taps, summed over the antennas
        overlaps = pulse_correlation(self.bank, np.subtract.outer(shifts, shifts))
        return np.einsum("muik,ik->mu", products, overlaps).real

    def short_filters(self, h: Array) -> ShortFilters | None:
        if not are_built_in(self.equivalent_channel, self.noise_gain):
            return None
        return ShortFilters(self.bank, self.coefficients, self._starts(), h)

    def backwards(self, phased: Array) -> Array:
        """The same filters as a transmitter: ``(subcarriers, users, symbols)`` to ``(antennas, samples)``."""
        step = self.bank.subcarriers // 2 // self.spacing
        frames = (phased.shape[2] - 1) * step + 1
        a = np.zeros((self.bank.subcarriers, self.antennas, frames + self.taps - 1), complex)
        for tap in range(self.taps):
            a[..., tap : tap + frames : step] += self.coefficients[..., tap].swapaxes(1, 2) @ phased
        return self.bank.synthesize(a.swapaxes(0, 1), self.spacing)

    def adjoint(self, gains: Array) -> Equalizer:
        """The receiver that is the adjoint of `backwards`, with each user's filters scaled by its gain."""
        w = self.coefficients[..., ::-1].conj() * gains[:, None, None]
        return Equalizer(self.bank, w, self.spacing, (self.taps - 1) * self.spacing, active=self.active)

    def _starts(self) -> tuple[int, ...]:
        """Each tap's lag, with the delay removed."""
        return tuple(tap * self.spacing - self.delay for tap in range(self.taps))

    def _taps_of(self, subcarriers: Array) -> Array:
        check_designed_for(self, subcarriers)
        everything = self.subcarrier is not None or np.array_equal(subcarriers, np.arange(self.bank.subcarriers))
        return self.coefficients if everything else self.coefficients[subcarriers]

    def _finite(self, result: Array) -> Array:
        """A bad coefficient shows in every result, and results are far smaller to search."""
        if not np.isfinite(result).all():
            finite("the equalizer's array of coefficients", self.coefficients)
        return result
