"""Received signals that several equalizers look at, so that the analysis bank runs once for all of them."""

from typing import Any

import numpy as np

from .._arrays import Array
from .bank import FilterBank

_MAX_VALUES = 2**23  # of the outputs that are kept
_MARGIN = 6  # symbols before and after the frame, for the taps to reach into


class SharedSignals(np.ndarray):
    """Read-only signals ``(antennas, samples)`` that keep their analysis. An array made from them keeps nothing."""

    kept: dict[tuple[FilterBank, int], Array] | None
    terms: tuple["SharedSignals", float, "SharedSignals"] | None

    def __array_finalize__(self, source: Any) -> None:
        self.kept = self.terms = None


def shared(y: Array) -> SharedSignals:
    signals = y.view(SharedSignals)
    signals.kept, signals.flags.writeable = {}, False
    return signals


def mixed(signal: SharedSignals, amplitude: float, noise: SharedSignals) -> SharedSignals:
    """signal + amplitude · noise. The bank is linear, so the analyses of the two serve every amplitude."""
    both = shared(signal + amplitude * noise)
    both.terms = signal, amplitude, noise
    return both


def analysis(bank: FilterBank, y: Array, antennas: slice, frames: int, start: int) -> Array:
    """`FilterBank.analyze` of some antennas, at the symbol rate, as ``(subcarriers, antennas, frames)``."""
    first, phase = divmod(start + _MARGIN * bank.subcarriers // 2, bank.subcarriers // 2)
    kept = _kept(bank, y, phase) if isinstance(y, SharedSignals) and first >= 0 else None
    if kept is not None and first + frames <= kept.shape[2]:
        return kept[antennas, :, first : first + frames].swapaxes(0, 1)
    return bank.analyze(y[antennas], frames=frames, start=start).swapaxes(0, 1)


def _kept(bank: FilterBank, y: SharedSignals, phase: int) -> Array | None:
    """The outputs of the whole frame, `phase` samples after each symbol's start. None if they may not be kept."""
    if y.kept is None:
        return None
    half = bank.subcarriers // 2
    frames = y.shape[1] // half - 2 * bank.overlap + 2 * _MARGIN
    if (bank, phase) not in y.kept and (len(y.kept) + 1) * len(y) * bank.subcarriers * frames <= _MAX_VALUES:
        signal, noise = (_kept(bank, term, phase) for term in y.terms[::2]) if y.terms else (None, None)
        if y.terms and signal is not None and noise is not None:
            y.kept[bank, phase] = np.empty_like(signal)
            for out, one, other in zip(y.kept[bank, phase], signal, noise, strict=True):  # each stays in the cache
                np.add(one, y.terms[1] * other, out=out)
        else:
            y.kept[bank, phase] = bank.analyze(y, frames=frames, start=phase - _MARGIN * half)
    return y.kept.get((bank, phase))
