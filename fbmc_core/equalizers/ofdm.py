"""The CP-OFDM benchmark's receiver."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import integer, plain, settle
from .._errors import InputError, warn
from ..channel.taps import check_channel, frequency_response, trimmed, user_gains
from ..channel.timing import strongest_stretch, tap_powers
from ..waveform.bank import FilterBank
from ..waveform.ofdm import ofdm_demodulate
from ..waveform.qam import qam_to_oqam
from .baselines import SingleTap
from .receiver import NotOffered, Receiver, Signals, built_in


@dataclass(frozen=True, eq=False, repr=False)
class OFDMEqualizer(Receiver):
    """One matrix ``(subcarriers, users, antennas)`` after the DFT. It takes and gives OQAM-shaped symbols."""

    matrices: Array
    prefix: int
    delay: int = 0  # samples by which the receiver starts late
    synchronised: bool = False
    active: Array | None = None

    def __post_init__(self) -> None:
        settle(self, coefficients=self.matrices, cyclic_prefix=self.prefix)

    def __repr__(self) -> str:
        return f"OFDMEqualizer(users={self.users}, antennas={self.antennas}, prefix={self.prefix})"

    def check_exact(self) -> None:
        raise NotOffered("CP-OFDM has no exact powers, and is simulated with waveforms only; use sweep_mse or a Frame")

    def check_link(self, bank: FilterBank, h: Array) -> None:
        super().check_link(bank, h)
        if (len(self.matrices), self.antennas) != (bank.subcarriers, len(h)):
            raise InputError(
                f"the equalizer was made for {len(self.matrices)} subcarriers and {self.antennas} antennas, "
                f"but the frame has {bank.subcarriers} and {len(h)}"
            )
        self.check_prefix(h[:, : self.users])

    def check_prefix(self, h: Array) -> None:
        """Warn if the prefix does not cover the channel. Measured channels never quite end, so they get some slack."""
        power = tap_powers(h)
        inside = power[:, self.delay : self.delay + self.prefix + 1].sum(axis=1)
        if (inside < (1 - (1e-3 if self.synchronised else 1e-6)) * power.sum(axis=1)).any():
            warn(
                f"CP-OFDM's prefix of {self.prefix} samples does not cover the channel's {h.shape[2]} taps, so its "
                "symbols interfere with one another. For a fair benchmark, lengthen it."
            )

    def symbol_gains(self, h: Array, subcarriers: Array) -> Array:
        response = frequency_response(h[:, : self.users], len(self.matrices), self.delay)
        return np.einsum("mur,mur->mu", self.matrices, response).real[subcarriers]

    @built_in
    def receive(self, y: ArrayLike | Signals, symbols: int) -> Array:
        samples = y.samples if isinstance(y, Signals) else np.atleast_1d(y)
        pairs = integer("symbols", symbols, 2) // 2
        values = ofdm_demodulate(samples[..., self.delay :], len(self.matrices), self.prefix, pairs)
        combined = self.matrices @ np.ascontiguousarray(values.swapaxes(0, 1))
        return qam_to_oqam(combined.swapaxes(0, 1))


@dataclass(frozen=True)
class CPOFDM:
    """The CP-OFDM benchmark, for `Frame` and `sweep_mse`.

    It sends the same QAM symbols with the same power per sample as FBMC. The prefix's energy is not charged.

    Args:
        prefix: The cyclic prefix in samples. It should cover the channel's taps − 1, and there is a warning if not.
        criterion: ``"zf"`` or ``"mmse"``.
        synchronised: Time the receiver so that the prefix covers the strongest taps, and not the first ones.
    """

    prefix: int = 64
    criterion: str = "zf"
    synchronised: bool = False
    label = "CP-OFDM"

    def __post_init__(self) -> None:
        settle(self, prefix=plain(self.prefix))

    @property
    def cyclic_prefix(self) -> int:
        return self.prefix

    def design(
        self, bank: FilterBank, h: ArrayLike, *, snr_db: float | None = None, active: ArrayLike | None = None
    ) -> OFDMEqualizer:
        """Design for the channel ``(antennas, users, taps)``."""
        prefix, delay, taps = integer("prefix", self.prefix, 0, bank.subcarriers), 0, check_channel(h)
        if self.synchronised:
            user_gains(taps)  # it refuses a user with no power to share out
            delay, _ = strongest_stretch(tap_powers(taps), prefix + 1)
        single = SingleTap(criterion=self.criterion, timing_offset=delay).design(bank, h, snr_db=snr_db, active=active)
        equalizer = OFDMEqualizer(single.coefficients[..., 0], prefix, delay, self.synchronised, single.active)
        if (
            trimmed(taps).shape[2] < bank.subcarriers
        ):  # an estimate has noise in all M taps; `Frame` checks the true one
            equalizer.check_prefix(taps)
        return equalizer
