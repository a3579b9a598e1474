"""One frame of real waveforms, from pilots and bits to symbol estimates."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory
from .._checks import finite, integer, plain
from .._errors import InputError
from ..analysis.link import symbol_gains
from ..channel.band import band_around, band_of, check_active, with_band
from ..channel.fading import propagate
from ..channel.noise import Seed, complex_normal, generator, noise_power
from ..channel.taps import amplitudes, check_channel, user_gains
from ..equalizers.equalizer import Receiver
from ..equalizers.ofdm import CPOFDM, OFDMEqualizer
from ..extensions.preamble import TapEstimator, check_preamble, fbmc_pilots, ofdm_pilots
from ..extensions.rates import bitwise_information
from ..waveform.bank import FilterBank
from ..waveform.ofdm import ofdm_modulate
from ..waveform.qam import bits_to_qam, gray_labels, oqam_to_qam, pam_levels, qam_to_oqam
from ..waveform.shared import SharedSignals, mixed, shared
from .schemes import check_bank

GUARD = 2
_VARIANCE_SYMBOLS = 96  # the least number of errors from which a decoder takes their variance


class Frame:
    """Random bits, sent through one channel. Every equalizer and every SNR sees the same bits and the same noise.

    Args:
        bank: The filter bank.
        h: The true channel, ``(antennas, users, taps)``. If it was read from a response with guard bands, errors
            are counted only on the subcarriers that it covers.
        rng: A seed or a generator.
        symbols: Nd, the OQAM symbols of data on each subcarrier. It is even, since two make one QAM symbol.
        order: The size of the QAM constellation.
        active, gains_db, preamble, guard, estimate_taps: As for `Scenario`.

    Attributes:
        h: The channel with `gains_db` applied. Design equalizers for it, or for `known`.
        bits: The bits, ``(users, subcarriers, bits)``.
        sent: The real symbols of data, ``(users, subcarriers, symbols)``. They have unit mean power, or are 0 on
            subcarriers that are not active.
        pilots: FBMC's preamble, real symbols ``(users, subcarriers, preamble)`` of unit mean power. The users'
            waveforms are nearly orthogonal at all delays. CP-OFDM has orthogonal pilots of the same energy.
    """

    def __init__(
        self,
        bank: FilterBank,
        h: ArrayLike,
        rng: Seed,
        *,
        symbols: int = 96,
        order: int = 16,
        active: ArrayLike | None = None,
        gains_db: ArrayLike | None = None,
        preamble: int | None = None,
        guard: int = GUARD,
        estimate_taps: int | None = None,
    ) -> None:
        if (symbols := integer("symbols", symbols, 2)) % 2:
            raise InputError(f"symbols must be even, as two OQAM symbols make one QAM symbol; not {symbols}")
        self.bank, self.h, self.symbols, self.order = bank, check_channel(h), symbols, plain(order)
        size, (_, users, taps) = bank.subcarriers, self.h.shape
        if gains_db is not None:
            self.h = self.h * amplitudes(gains_db, users)[:, None]
        self._counted = check_active(active, size, band_of(h))
        self._band = band_of(h) if active is None else band_around(self._counted, size)
        sending = np.arange(size) if active is None else self._counted
        self._taps = taps if estimate_taps is None else integer("estimate_taps", estimate_taps, 1, bank.pulse.size)
        self._guard = 0 if preamble is None else integer("guard", guard, 0)
        if preamble is not None:
            check_preamble(preamble := integer("preamble", preamble, 0), users, self._taps, len(sending), size)
        elif estimate_taps is not None:
            raise InputError("estimate_taps is the length of a channel estimate, so it needs a preamble too")
        fits_memory("a frame", (max(self.h.shape[:2]), bank.samples((preamble or 0) + self._guard + symbols)))

        rng, in_use = generator(rng), np.isin(np.arange(size), sending)
        self._noise_seed = int(rng.integers(2**63))
        self.bits: Array = rng.integers(2, size=(users, size, symbols * pam_levels(order)[0]), dtype=np.uint8)
        self.sent: Array = qam_to_oqam(bits_to_qam(self.bits, order)) * in_use[:, None]
        self._labels = gray_labels(self.sent, order)
        self.pilots: Array = np.zeros((users, size, 0))
        self._ofdm_pilots = self.pilots
        if preamble:
            self.pilots = fbmc_pilots(bank, users, preamble, in_use, rng)
            self._ofdm_pilots = ofdm_pilots(users, preamble, in_use, rng)
        self._by_prefix: dict[int | None, tuple[SharedSignals, SharedSignals]] = {}  # None stands for FBMC
        self._noisy: dict[int | None, tuple[float, Array]] = {}  # the last noise power, and the signals with it

    def known(self, snr_db: float, ofdm: CPOFDM | None = None) -> Array:
        """The channel that the receiver has: its estimate from the preamble, or the true one if there is none.

        The estimator sees the received samples, and is told the noise power, each user's received power and the
        number of taps. With `ofdm`, the pilots are sent as CP-OFDM. The result remembers which subcarriers were
        active, so that `TwoStage` and `HighRate` leave the guard bands out of their design.
        """
        if not self.pilots.size:
            return with_band(self.h.copy(), self._band)
        signal, noise = self._received(prefix := self._prefix(ofdm))
        estimator, level = self._estimator(prefix), noise_power(snr_db)
        heard = slice(estimator.rows.max() + 1)
        taps = estimator.estimate(
            np.asarray(signal[:, heard] + level**0.5 * noise[:, heard]), user_gains(self.h), level
        )
        return with_band(taps, self._band)

    def error_covariance(self, snr_db: float, ofdm: CPOFDM | None = None) -> Array:
        """What the estimator predicts for the error of `known` at one antenna, ``(users · taps, users · taps)``."""
        if not self.pilots.size:
            raise InputError("this frame has no preamble, so nothing is estimated")
        return self._estimator(self._prefix(ofdm)).covariance(user_gains(self.h), noise_power(snr_db))

    def estimates(self, equalizer: Receiver | OFDMEqualizer, snr_db: float) -> Array:
        """What the equalizer makes of the frame's data, ``(users, subcarriers, symbols)``."""
        self._check(equalizer)
        prefix, level = self._prefix(equalizer), noise_power(snr_db)
        if prefix not in self._noisy or self._noisy[prefix][0] != level:
            signal, noise = self._received(prefix)
            # One SNR is quickest by itself. From the second on, it pays to analyse signal and noise apart.
            again = prefix in self._noisy
            self._noisy[prefix] = (
                level,
                mixed(signal, level**0.5, noise) if again else shared(signal + level**0.5 * noise),
            )
        return self._data(equalizer, self._noisy[prefix][1])

    def unbiased(self, estimates: Array, equalizer: Receiver | OFDMEqualizer, known: ArrayLike) -> Array:
        """MMSE shrinks the symbols. This divides by the gain that the equalizer has on the channel it was made for."""
        gains = np.ones((self.bank.subcarriers, len(estimates)))
        gains[self._counted] = symbol_gains(equalizer, check_channel(known), self._counted)
        return self._checked(estimates) / np.where(gains > 0, gains, 1).T[..., None]

    def mse(self, estimates: Array) -> Array:
        """The mean squared error of each user's real symbols, shape ``(users,)``."""
        return self._mean((self._checked(estimates) - self.sent[: len(estimates)]) ** 2)

    def bit_error_rate(self, estimates: Array) -> Array:
        """The share of wrong bits after hard decisions, shape ``(users,)``. Under MMSE, pass them `unbiased`."""
        wrong = np.bitwise_count(gray_labels(self._checked(estimates), self.order) ^ self._labels[: len(estimates)])
        return self._mean(wrong) / pam_levels(self.order)[0]

    def achievable_rate(self, estimates: Array) -> Array:
        """The bits that a good code would deliver with each QAM symbol, shape ``(users,)``.

        This is the bit-wise mutual information, for a decoder that takes the errors to be Gaussian. It is given one
        scale for each user and the errors' variance on each subcarrier, which are both measured on the frame.
        """
        from scipy.ndimage import uniform_filter1d  # it is slow to load

        received = self._checked(estimates)[:, self._counted]
        sent, bits = (values[: len(received), self._counted] for values in (self.sent, self.bits))
        scale = np.sum(received * sent, axis=(1, 2), keepdims=True) / np.sum(sent**2, axis=(1, 2), keepdims=True)
        received = received / np.where(scale == 0, 1, scale)
        variance = np.mean((received - sent) ** 2, axis=2, keepdims=True)
        variance = uniform_filter1d(variance, math.ceil(_VARIANCE_SYMBOLS / self.symbols), axis=1)
        return np.maximum(2 * bitwise_information(received, bits, variance, self.order).mean(axis=(1, 2)), 0)

    def useful_share(self, ofdm: CPOFDM | None = None) -> float:
        """The share of the frame's time that is left for data, beside pilots, guard, and tails or prefixes."""
        size, prefix = self.bank.subcarriers, self._prefix(ofdm)
        total = self._lead(prefix).shape[2] + self.symbols
        return self.symbols / 2 * size / (self.bank.samples(total) if prefix is None else total / 2 * (size + prefix))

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
        if np.iscomplexobj(estimates):
            raise InputError("the estimates must be real OQAM symbols; split QAM symbols with qam_to_oqam")
        if estimates.shape[1:] != self.sent.shape[1:] or len(estimates) > len(self.sent):
            raise InputError(f"the estimates must have the symbols' shape {self.sent.shape}, not {estimates.shape}")
        return estimates

    def _mean(self, values: Array) -> Array:
        return (values if len(self._counted) == values.shape[1] else values[:, self._counted]).mean(axis=(1, 2))

    def _prefix(self, waveform: object) -> int | None:
        if isinstance(waveform, CPOFDM | OFDMEqualizer):
            return integer("prefix", waveform.prefix, 0, self.bank.subcarriers)
        return None

    def _lead(self, prefix: int | None) -> Array:
        """All that comes before the data. CP-OFDM needs no guard."""
        return np.pad(self.pilots, ((0, 0), (0, 0), (0, self._guard))) if prefix is None else self._ofdm_pilots

    def _data(self, equalizer: Receiver | OFDMEqualizer, y: Array) -> Array:
        lead = self._lead(self._prefix(equalizer)).shape[2]
        own = type(equalizer).__module__.startswith("fbmc_core.")  # a reader's receiver may write into its input
        return equalizer.receive(y if own else np.array(y), lead + self.symbols)[..., lead:]

    def _estimator(self, prefix: int | None) -> TapEstimator:
        if prefix is not None:
            return TapEstimator.for_ofdm(prefix, self._lead(prefix), self._taps)
        first = self._lead(prefix).shape[2]
        return TapEstimator.for_fbmc(self.bank, self.pilots, self._taps, range(first, first + self.symbols))

    def _received(self, prefix: int | None) -> tuple[SharedSignals, SharedSignals]:
        """The signal and the unit noise at the antennas. Each waveform passes the channel once."""
        if prefix not in self._by_prefix:
            s = np.concatenate([self._lead(prefix), self.sent], axis=2)
            x = self.bank.modulate(s) if prefix is None else ofdm_modulate(oqam_to_qam(s), prefix)
            y = propagate(x, np.pad(self.h, ((0, 0), (0, 0), (0, max(0, self._taps - self.h.shape[2])))))
            self._by_prefix[prefix] = shared(y), shared(complex_normal(self._noise_seed, y.shape))
        return self._by_prefix[prefix]


def at_any_snr(frame: Frame, equalizer: Receiver | OFDMEqualizer) -> Callable[[float], Array]:
    """`Frame.estimates` for many SNRs. The receiver is linear, so signal and noise pass through it once each."""
    frame._check(equalizer)
    signal, noise = (frame._data(equalizer, y) for y in frame._received(frame._prefix(equalizer)))
    return lambda snr_db: signal + noise_power(snr_db) ** 0.5 * noise
