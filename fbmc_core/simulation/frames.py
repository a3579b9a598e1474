"""One frame of real waveforms, from bits to symbol estimates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, InputError, Seed, finite, fits_memory, generator, integer, noise_power, plain, warn
from ..channel.band import band_of, covered
from ..channel.fading import complex_normal, propagate
from ..channel.taps import check_channel, user_gains
from ..channel.timing import strongest_stretch, tap_powers
from ..equalizers.baselines import SingleTap
from ..equalizers.equalizer import Receiver
from ..equalizers.scheme import check_bank
from ..waveform.bank import FilterBank
from ..waveform.ofdm import ofdm_demodulate, ofdm_modulate
from ..waveform.qam import bits_to_qam, oqam_to_qam, pam_levels, qam_to_bits, qam_to_oqam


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


class Frame:
    """Random bits, sent through one channel. Every equalizer and every SNR sees the same bits and the same noise.

    Args:
        bank: The filter bank.
        h: The true channel, ``(antennas, users, taps)``. If it was read from a response with guard bands, errors
            are counted only on the subcarriers that it covers.
        rng: A seed or a generator.
        symbols: Nd, the OQAM symbols on each subcarrier. It is even, since two make one QAM symbol.
        order: The size of the QAM constellation.

    Attributes:
        bits: The bits, ``(users, subcarriers, bits)``.
        sent: The real symbols, of unit mean power, ``(users, subcarriers, symbols)``.
    """

    def __init__(self, bank: FilterBank, h: ArrayLike, rng: Seed, *, symbols: int = 96, order: int = 16) -> None:
        if (symbols := integer("symbols", symbols, 2)) % 2:
            raise InputError(f"symbols must be even, as two OQAM symbols make one QAM symbol; not {symbols}")
        self.bank, self.h, self.symbols, self.order = bank, check_channel(h), symbols, plain(order)
        self._counted = slice(None) if band_of(h) is None else covered(band_of(h), bank.subcarriers)
        fits_memory("a frame", (max(self.h.shape[:2]), bank.samples(symbols)))
        rng = generator(rng)
        self._noise_seed = int(rng.integers(2**63))
        shape = (self.h.shape[1], bank.subcarriers, symbols * pam_levels(order)[0])
        self.bits: Array = rng.integers(2, size=shape, dtype=np.uint8)
        self.sent: Array = qam_to_oqam(bits_to_qam(self.bits, order))
        self._by_prefix: dict[int | None, tuple[Array, Array]] = {}  # None stands for FBMC

    def estimates(self, equalizer: Receiver | OFDMEqualizer, snr_db: float) -> Array:
        """What the equalizer makes of the frame, ``(users, subcarriers, symbols)``."""
        signal, noise = self._received(equalizer)
        return equalizer.receive(signal + noise_power(snr_db) ** 0.5 * noise, self.symbols)

    def mse(self, estimates: Array) -> Array:
        """The mean squared error of each user's real symbols, shape ``(users,)``."""
        return ((self._checked(estimates) - self.sent[: len(estimates)]) ** 2)[:, self._counted].mean(axis=(1, 2))

    def bit_error_rate(self, estimates: Array) -> Array:
        """The share of wrong bits after hard decisions, shape ``(users,)``."""
        wrong = qam_to_bits(oqam_to_qam(self._checked(estimates)), self.order) != self.bits[: len(estimates)]
        return wrong[:, self._counted].mean(axis=(1, 2))

    def _check(self, equalizer: Receiver | OFDMEqualizer) -> None:
        check_bank(equalizer, self.bank)
        if getattr(equalizer, "users", 0) > len(self.sent):
            raise InputError(f"the equalizer was made for {equalizer.users} users, but the frame has {len(self.sent)}")
        if isinstance(equalizer, OFDMEqualizer):
            size, users, antennas = equalizer.matrices.shape
            if (size, antennas) != (self.bank.subcarriers, len(self.h)):
                raise InputError(
                    f"the equalizer was made for {size} subcarriers and {antennas} antennas, "
                    f"but the frame has {self.bank.subcarriers} and {len(self.h)}"
                )
            equalizer.check_prefix(self.h[:, :users])

    def _checked(self, estimates: ArrayLike) -> Array:
        estimates = finite("estimates", estimates)
        if estimates.shape[1:] != self.sent.shape[1:] or len(estimates) > len(self.sent):
            raise InputError(f"the estimates must have the symbols' shape {self.sent.shape}, not {estimates.shape}")
        return estimates

    def _received(self, equalizer: Receiver | OFDMEqualizer) -> tuple[Array, Array]:
        """The signal and the unit noise at the antennas. Each waveform passes the channel once."""
        self._check(equalizer)
        prefix = equalizer.prefix if isinstance(equalizer, OFDMEqualizer) else None
        if prefix not in self._by_prefix:
            x = self.bank.modulate(self.sent) if prefix is None else ofdm_modulate(oqam_to_qam(self.sent), prefix)
            y = propagate(x, self.h)
            self._by_prefix[prefix] = y, complex_normal(self._noise_seed, y.shape)
        return self._by_prefix[prefix]


def at_any_snr(frame: Frame, equalizer: Receiver | OFDMEqualizer) -> Callable[[float], Array]:
    """`Frame.estimates` for many SNRs. The receiver is linear, so signal and noise pass through it once each."""
    signal, noise = (equalizer.receive(y, frame.symbols) for y in frame._received(equalizer))
    return lambda snr_db: signal + noise_power(snr_db) ** 0.5 * noise
