"""Received signals that several equalizers look at, so that the analysis bank runs once for all of them."""

from __future__ import annotations

import numpy as np

from .._arrays import Array, read_only
from ..equalizers.receiver import Signals
from ..waveform.bank import FilterBank

_MAX_VALUES = 2**23  # of the outputs that are kept
_MARGIN = 6  # symbols before and after the frame, for the taps to reach into


class SharedSignals(Signals):
    """Read-only signals that keep their analysis."""

    def __init__(self, samples: Array) -> None:
        super().__init__(read_only(samples))
        self._kept: dict[tuple[FilterBank, int], Array] = {}

    def analyze(self, bank: FilterBank, antennas: slice, frames: int, start: int) -> Array:
        first, phase = divmod(start + _MARGIN * bank.subcarriers // 2, bank.subcarriers // 2)
        whole = self.whole_frame(bank, phase) if first >= 0 else None
        if whole is None or first + frames > whole.shape[2]:
            return super().analyze(bank, antennas, frames, start)
        return whole[antennas, :, first : first + frames].swapaxes(0, 1)

    def whole_frame(self, bank: FilterBank, phase: int) -> Array | None:
        """All outputs, `phase` samples after each symbol's start. None if they are too many to keep."""
        antennas, samples = self.samples.shape
        frames = samples // (bank.subcarriers // 2) - 2 * bank.overlap + 2 * _MARGIN
        there_is_room = (len(self._kept) + 1) * antennas * bank.subcarriers * frames <= _MAX_VALUES
        if (bank, phase) not in self._kept and there_is_room:
            self._kept[bank, phase] = self._analysis(bank, phase, frames)
        return self._kept.get((bank, phase))

    def _analysis(self, bank: FilterBank, phase: int, frames: int) -> Array:
        return bank.analyze(self.samples, frames=frames, start=phase - _MARGIN * bank.subcarriers // 2)


class MixedSignals(SharedSignals):
    """signal + amplitude · noise. The bank is linear, so the analyses of the two serve every amplitude."""

    def __init__(self, signal: SharedSignals, amplitude: float, noise: SharedSignals) -> None:
        super().__init__(signal.samples + amplitude * noise.samples)
        self._signal, self._amplitude, self._noise = signal, amplitude, noise

    def _analysis(self, bank: FilterBank, phase: int, frames: int) -> Array:
        signal, noise = self._signal.whole_frame(bank, phase), self._noise.whole_frame(bank, phase)
        if signal is None or noise is None:
            return super()._analysis(bank, phase, frames)
        mixed = np.empty_like(signal)
        for antenna in range(len(mixed)):  # each stays in the cache
            np.add(signal[antenna], self._amplitude * noise[antenna], out=mixed[antenna])
        return mixed
