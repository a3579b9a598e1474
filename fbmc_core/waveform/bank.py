"""The FBMC/OQAM synthesis and analysis bank, in polyphase FFT form."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, read_only
from .._checks import choice, finite, integer, numeric
from .._errors import InputError, warn
from .prototypes import PROTOTYPES
from .windows import repeat_and_window, windowed_and_folded

MAX_SUBCARRIERS = 2**16


class FilterBank:
    r"""An FBMC/OQAM modulator and demodulator.

    The waveform is the paper's Eq. (1),

    .. math:: x[l] = \sum_{m,n} s_{m,n}\, f_m[l - nM/2]\, j^{m+n}, \qquad f_m[l] = p[l]\, e^{j 2\pi m l/M}.

    Args:
        subcarriers: M, an even number of at least 4.
        overlap: κ, the prototype's length in units of M.
        prototype: ``"phydyas"``, ``"hermite"``, or κM real samples, symmetric about sample κM/2.

    Attributes:
        pulse: The prototype p, scaled to unit energy, shape ``(overlap * subcarriers,)``.

    Example:
        >>> bank = fb.FilterBank(subcarriers=64)
        >>> s = np.random.default_rng(0).choice([-1.0, 1.0], (64, 10))
        >>> np.allclose(bank.demodulate(bank.modulate(s), symbols=10), s, atol=0.01)
        True
    """

    def __init__(self, subcarriers: int = 256, overlap: int = 4, prototype: str | ArrayLike = "phydyas") -> None:
        self.subcarriers = subcarriers = integer("subcarriers", subcarriers, 4, MAX_SUBCARRIERS)
        if subcarriers % 2:
            raise InputError(
                f"subcarriers must be even, because symbols are M/2 samples apart: not {subcarriers}, "
                f"but {subcarriers - 1} or {subcarriers + 1}"
            )
        self.overlap = integer("overlap", overlap, 1, 16)
        if isinstance(prototype, str):
            self.prototype = choice("prototype", prototype.lower(), PROTOTYPES)
            pulse = PROTOTYPES[self.prototype](self.subcarriers, self.overlap)
        else:
            self.prototype = "custom"
            pulse = _own_pulse(prototype, self.overlap * self.subcarriers)
        self.pulse: Array = read_only(pulse / np.linalg.norm(pulse))
        self._key = (self.subcarriers, self.pulse.tobytes())

    def __repr__(self) -> str:
        return f"FilterBank(subcarriers={self.subcarriers}, overlap={self.overlap}, prototype={self.prototype!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FilterBank) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def samples(self, symbols: int) -> int:
        """The length of a frame of N OQAM symbols: (N − 1)M/2 + κM samples."""
        return (integer("symbols", symbols) - 1) * self.subcarriers // 2 + self.pulse.size

    def decimation(self, ratio: int) -> int:
        """D1 = M/`ratio`, for an even ratio that divides M."""
        if (ratio := integer("the ratio M/D1", ratio, 2)) % 2 or self.subcarriers % ratio:
            raise InputError(f"the ratio M/D1 must be even and divide M = {self.subcarriers}, as 2 does; not {ratio}")
        return self.subcarriers // ratio

    def phases(self, symbols: int) -> Array:
        """The OQAM phases j^(m+n), shape ``(subcarriers, symbols)``."""
        return _phases(self.subcarriers, integer("symbols", symbols, 0))

    def modulate(self, s: ArrayLike) -> Array:
        """Real symbols ``(..., subcarriers, symbols)`` to the complex waveform ``(..., samples)``."""
        s = self._grid("s", finite("s", s))
        if np.iscomplexobj(s):
            raise InputError("OQAM symbols are real, but s is complex; split QAM symbols with qam_to_oqam")
        return self.synthesize(s * self.phases(s.shape[-1]))

    def demodulate(self, x: ArrayLike, symbols: int) -> Array:
        """A waveform ``(..., samples)`` to real symbol estimates ``(..., subcarriers, symbols)``."""
        x = finite("x", x)
        check_frame(self, x, symbols)
        return real_symbols(self.analyze(x, frames=symbols))

    def synthesize(self, a: ArrayLike, decimation: int | None = None) -> Array:
        """The bare synthesis bank, x[l] = Σ a[m, k] f_m[l − kD], with no OQAM phases.

        Args:
            a: Subcarrier signals, ``(..., subcarriers, frames)``.
            decimation: D, the samples between frames: M/2 (the default) or a divisor of it.

        Returns:
            The waveform, ``(..., (frames − 1)·D + κM)``.
        """
        a = self._grid("a", numeric("a", a))
        step = frame_step(self, decimation)
        x = np.empty((*a.shape[:-2], (a.shape[-1] - 1) * step + self.pulse.size), complex)
        for stream in np.ndindex(a.shape[:-2]):
            periods = np.fft.ifft(a[stream].T.astype(complex, copy=False), norm="forward")
            x[stream] = repeat_and_window(periods, self.pulse, step)
        return x

    def analyze(self, y: ArrayLike, decimation: int | None = None, *, frames: int, start: int = 0) -> Array:
        """The bare analysis bank, a[m, k] = Σ_l y[start + kD + l] f_m*[l], with no OQAM phases.

        The carrier repeats every M samples, so the windowed samples are folded to M, and one FFT gives all m.

        Args:
            y: Signals, ``(..., samples)``, taken as zero before and after.
            decimation: D, the samples between frames: M/2 (the default) or a divisor of it.
            frames: How many outputs to compute for each subcarrier.
            start: The sample at which frame 0 begins. It may be negative.

        Returns:
            Complex subcarrier signals, ``(..., subcarriers, frames)``.
        """
        y = np.atleast_1d(numeric("y", y))
        step = frame_step(self, decimation)
        frames, start = integer("frames", frames), integer("start", start, -(2**62), 2**62)
        signals = y.reshape(math.prod(y.shape[:-1]), y.shape[-1])
        a = np.empty((len(signals), self.subcarriers, frames), complex)
        for some, folded in windowed_and_folded(signals, self.pulse, self.subcarriers, step, frames, start):
            np.fft.fft(folded, out=a[some].swapaxes(1, 2))
        if not np.isfinite(a[:, 0]).all():  # one bad sample spoils every subcarrier of its frames
            raise InputError("the signal holds NaN or infinity; every sample must be finite")
        return a.reshape(*y.shape[:-1], self.subcarriers, frames)

    def _grid(self, name: str, grid: Array) -> Array:
        if grid.ndim < 2 or grid.shape[-2] != self.subcarriers or grid.shape[-1] == 0:
            raise InputError(f"{name} must have shape (..., {self.subcarriers} subcarriers, symbols), not {grid.shape}")
        return grid


def real_symbols(d: Array) -> Array:
    """Remove the OQAM phases from ``(..., subcarriers, symbols)``, in place, and keep the real part."""
    d *= _phases(*d.shape[-2:], conjugate=True)
    return d.real.copy()


def frame_step(bank: FilterBank, decimation: int | None, name: str = "decimation") -> int:
    """The samples between two outputs of the bank: `decimation` if it divides M/2, and M/2 for None."""
    half = bank.subcarriers // 2
    if decimation is None:
        return half
    if half % (decimation := integer(name, decimation)):
        fitting = [str(half >> shift) for shift in range(half.bit_length()) if half % (1 << shift) == 0]
        raise InputError(
            f"{name} {decimation} does not fit {bank.subcarriers} subcarriers: it must divide M/2 = {half}, "
            f"such as {', '.join(fitting)}"
        )
    return decimation


def check_frame(bank: FilterBank, y: Array, symbols: int) -> None:
    """Refuse signals that are too short for so many symbols."""
    if y.ndim == 0 or y.shape[-1] < bank.samples(symbols):
        raise InputError(
            f"{symbols} symbols take {bank.samples(symbols)} samples on the last axis, "
            f"but the signal has shape {y.shape}"
        )


@lru_cache(maxsize=8)
def _phases(subcarriers: int, symbols: int, conjugate: bool = False) -> Array:
    turns = np.array([1, -1j, -1, 1j] if conjugate else [1, 1j, -1, -1j])
    return read_only(turns[np.add.outer(np.arange(subcarriers), np.arange(symbols)) % 4])


def _own_pulse(samples: ArrayLike, length: int) -> Array:
    pulse = finite("prototype", samples)
    if pulse.shape != (length,) or np.iscomplexobj(pulse) or not pulse.any():
        raise InputError(
            f"a prototype is overlap × subcarriers = {length} real samples, not all zero; "
            f"this one is {pulse.dtype} of shape {pulse.shape}"
        )
    pulse = pulse.astype(float)
    if not np.allclose(pulse[1:], pulse[:0:-1], atol=1e-6 * np.abs(pulse).max()):
        warn(f"the prototype is not symmetric about sample {length // 2}, which costs orthogonality")
    return pulse


def select(bank: FilterBank, subcarrier: Any) -> Array:
    """The indices of one subcarrier or, for None, of all."""
    if subcarrier is None:
        return np.arange(bank.subcarriers)
    return np.array([integer("subcarrier", subcarrier, 0, bank.subcarriers - 1)])
