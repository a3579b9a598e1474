"""The CP-OFDM benchmark's receiver."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import integer, plain, settle
from .._errors import warn
from ..channel.taps import check_channel, frequency_response, user_gains
from ..channel.timing import strongest_stretch, tap_powers
from ..waveform.bank import FilterBank
from ..waveform.ofdm import ofdm_demodulate
from ..waveform.qam import qam_to_oqam
from .baselines import SingleTap


@dataclass(frozen=True, eq=False)
class OFDMEqualizer:
    """One matrix ``(subcarriers, users, antennas)`` after the DFT. It takes and gives OQAM-shaped symbols."""

    matrices: Array
    prefix: int
    delay: int = 0  # samples by which the receiver starts late
    synchronised: bool = False

    @property
    def users(self) -> int:
        return self.matrices.shape[1]

    def check_prefix(self, h: Array) -> None:
        """Warn if the prefix does not cover the channel. Measured channels never quite end, so they get some slack."""
        power = tap_powers(h)
        inside = power[:, self.delay : self.delay + self.prefix + 1].sum(axis=1)
        if (inside < (1 - (1e-3 if self.synchronised else 1e-6)) * power.sum(axis=1)).any():
            warn(
                f"CP-OFDM's prefix of {self.prefix} samples does not cover the channel's {h.shape[2]} taps, so its "
                "symbols interfere with one another. For a fair benchmark, lengthen it."
            )

    def gains(self, h: Array) -> Array:
        """The factor on each user's own symbols, ``(subcarriers, users)``."""
        response = frequency_response(h[:, : self.users], len(self.matrices), self.delay)
        return np.einsum("mur,mur->mu", self.matrices, response).real

    def receive(self, y: ArrayLike, symbols: int) -> Array:
        pairs = integer("symbols", symbols, 2) // 2
        values = ofdm_demodulate(np.atleast_1d(y)[..., self.delay :], len(self.matrices), self.prefix, pairs)
        return qam_to_oqam((self.matrices @ np.ascontiguousarray(values.swapaxes(0, 1))).swapaxes(0, 1))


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

    def design(self, bank: FilterBank, h: ArrayLike, *, snr_db: float | None = None) -> OFDMEqualizer:
        """Design for the channel ``(antennas, users, taps)``."""
        prefix, delay = integer("prefix", self.prefix, 0, bank.subcarriers), 0
        if self.synchronised:
            user_gains(h := check_channel(h))  # it refuses a user with no power to share out
            delay, _ = strongest_stretch(tap_powers(h), prefix + 1)
        single = SingleTap(criterion=self.criterion, timing_offset=delay).design(bank, h, snr_db=snr_db)
        equalizer = OFDMEqualizer(single.coefficients[..., 0], prefix, delay, self.synchronised)
        if np.shape(h)[2] < bank.subcarriers:  # an estimate has noise in all M taps; `Frame` checks the true channel
            equalizer.check_prefix(check_channel(h))
        return equalizer
