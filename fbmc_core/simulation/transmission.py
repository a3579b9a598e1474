"""One frame's passage to the antennas, as FBMC or as CP-OFDM."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._arrays import Array
from ..channel.fading import propagate
from ..channel.noise import complex_normal, noise_power
from ..channel.taps import user_gains
from ..equalizers.receiver import Receiver, Signals
from ..extensions.preamble import TapEstimator
from ..waveform.bank import FilterBank
from ..waveform.ofdm import ofdm_modulate
from ..waveform.qam import oqam_to_qam
from .shared import MixedSignals, SharedSignals


@dataclass(eq=False)
class Transmission(ABC):
    """Pilots and data through the channel `h`. Nothing is computed until it is asked for, and then only once.

    Attributes:
        pilots, data: Real symbols, ``(users, subcarriers, symbols)``.
        estimate_taps: How many taps the receiver allows for.
    """

    bank: FilterBank
    h: Array
    pilots: Array
    data: Array
    estimate_taps: int
    noise_seed: int
    _last: tuple[float, SharedSignals] | None = field(default=None, init=False)

    @property
    @abstractmethod
    def lead(self) -> int:
        """The OQAM symbols before the data."""

    @property
    @abstractmethod
    def duration(self) -> float:
        """The samples that the whole frame takes."""

    @property
    @abstractmethod
    def estimator(self) -> TapEstimator: ...

    @abstractmethod
    def waveforms(self) -> Array:
        """What the users send, ``(users, samples)``."""

    @cached_property
    def signal(self) -> SharedSignals:
        """The receiver listens for as long as the taps that it allows for."""
        unseen = max(0, self.estimate_taps - self.h.shape[2])
        return SharedSignals(propagate(self.waveforms(), np.pad(self.h, ((0, 0), (0, 0), (0, unseen)))))

    @cached_property
    def unit_noise(self) -> SharedSignals:
        return SharedSignals(complex_normal(self.noise_seed, self.signal.samples.shape))

    def noisy(self, snr_db: float) -> SharedSignals:
        """One SNR is quickest by itself. From the second on, it pays to analyse signal and noise apart."""
        amplitude = noise_power(snr_db) ** 0.5
        if self._last is None:
            self._last = amplitude, SharedSignals(self.signal.samples + amplitude * self.unit_noise.samples)
        elif self._last[0] != amplitude:
            self._last = amplitude, MixedSignals(self.signal, amplitude, self.unit_noise)
        return self._last[1]

    def estimate(self, snr_db: float) -> Array:
        """The channel's taps, from the pilots as they arrive."""
        estimator, noise = self.estimator, noise_power(snr_db)
        heard = slice(estimator.rows.max() + 1)
        y = self.signal.samples[:, heard] + noise**0.5 * self.unit_noise.samples[:, heard]
        return estimator.estimate(y, user_gains(self.h), noise)

    def receive(self, receiver: Receiver, signals: Signals) -> Array:
        """The estimates of the data. A reader's receiver gets plain samples, and may write into them."""
        y = signals if receiver.linear else signals.samples.copy()
        return receiver.receive(y, self.lead + self.data.shape[2])[..., self.lead :]


@dataclass(eq=False)
class FBMCTransmission(Transmission):
    """With `guard` empty symbols between pilots and data."""

    guard: int

    @property
    def lead(self) -> int:
        return self.pilots.shape[2] + self.guard

    @property
    def duration(self) -> float:
        return self.bank.samples(self.lead + self.data.shape[2])

    @cached_property
    def estimator(self) -> TapEstimator:
        data_symbols = range(self.lead, self.lead + self.data.shape[2])
        return TapEstimator.for_fbmc(self.bank, self.pilots, self.estimate_taps, data_symbols)

    def waveforms(self) -> Array:
        silence = np.zeros((*self.data.shape[:2], self.guard))
        return self.bank.modulate(np.concatenate([self.pilots, silence, self.data], axis=2))


@dataclass(eq=False)
class OFDMTransmission(Transmission):
    """Two real symbols make one complex value, and each OFDM symbol has a `prefix`."""

    prefix: int

    @property
    def lead(self) -> int:
        return self.pilots.shape[2]

    @property
    def duration(self) -> float:
        return (self.lead + self.data.shape[2]) / 2 * (self.bank.subcarriers + self.prefix)

    @cached_property
    def estimator(self) -> TapEstimator:
        return TapEstimator.for_ofdm(self.prefix, self.pilots, self.estimate_taps)

    def waveforms(self) -> Array:
        return ofdm_modulate(oqam_to_qam(np.concatenate([self.pilots, self.data], axis=2)), self.prefix)
