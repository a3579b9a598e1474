"""Single-tap equalization, alone and with the PDP equalizer. The second is reconstructed from the paper's account."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory
from .._errors import InputError, warn
from ..channel.band import Band, band_of, covered
from ..channel.profiles import (
    Profile,
    ProfileLike,
    all_measured,
    list_profiles,
    load_profiles,
    stack_powers,
)
from ..channel.taps import check_length, frequency_response
from ..channel.timing import tap_powers
from ..waveform.bank import FilterBank
from ..waveform.transmux import to_baseband
from .combining import LinearScheme, per_subcarrier_channel, timed
from .equalizer import Equalizer, select
from .stage2 import TappedScheme, first_tap, tap_matrix, with_taps

_BEYOND = 0.01  # of a channel's power, after the end of all its profiles
_NULL = 0.05  # a profile's spectrum below this, as for a path between two taps, makes its inverse ring everywhere


@dataclass(frozen=True, kw_only=True)
class SingleTap(LinearScheme):
    """The ZF or MMSE matrix of each subcarrier's centre frequency, as in OFDM.

    Args:
        criterion: ``"zf"`` or ``"mmse"``.
        timing_offset: The channel tap that the receiver treats as time 0. ``"auto"`` is the tap nearest to the
            channel's mean delay, in which every user counts the same and a floor of noise does not count.
    """

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named("Single-tap")

    @timed
    def design(
        self, bank: FilterBank, h: ArrayLike, *, snr_db: float | None = None, subcarrier: int | None = None
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given."""
        w = self._matrices(bank, per_subcarrier_channel(bank, h), snr_db, subcarrier)
        return Equalizer(bank, w[..., None], delay=self._timing, subcarrier=subcarrier)


@dataclass(frozen=True)
class SingleTapPDP(TappedScheme):
    """Single-tap combining, then for each user a filter that inverts the power delay profile.

    With many antennas, single-tap combining leaves the profile itself as the channel. Its inverse is designed
    by frequency sampling and brought to the symbol rate by the paper's Method 1, with centred taps.

    Args:
        taps: The length of that filter.
        criterion, timing_offset: As for `SingleTap`.
    """

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named(with_taps("Single-tap&PDP", self.taps))

    @timed
    def design(
        self,
        bank: FilterBank,
        h: ArrayLike,
        *,
        snr_db: float | None = None,
        subcarrier: int | None = None,
        profiles: Iterable[ProfileLike] | None = None,
        sample_rate: float | str | None = None,
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given.

        Without `profiles`, one for each user, they are measured from `h` by averaging over the antennas.
        `sample_rate` is that of `h`, as for `load_profile`.
        """
        band = band_of(h)
        h, rows, size = per_subcarrier_channel(bank, h), select(bank, subcarrier), bank.subcarriers
        fits_memory("an equalizer", (len(rows), *h.shape[:2], self.taps))
        combiner = self._matrices(bank, h, snr_db, subcarrier)
        profiles = None if profiles is None else list_profiles(profiles)
        if band is not None and (profiles is None or all_measured(profiles)):
            inverse = _inverse_within(band, h, size, self._timing)
        else:
            power = (np.abs(h) ** 2).sum(axis=0) if profiles is None else _given_powers(h, profiles, sample_rate, size)
            inverse = _inverse(power, size, self._timing)
        half = size // 2
        g = np.roll(scipy.fft.ifft(inverse, axis=0), half, axis=0)
        first = first_tap("centred", self.taps, half, half)
        taps = (tap_matrix(bank, "method-1", half, first, self.taps, size) @ g).T
        taps = taps * to_baseband(bank, half - first - half * np.arange(self.taps), rows)[:, None]
        w = combiner[..., None] * taps[:, :, None]
        return Equalizer(bank, w, half, half - first + self._timing, subcarrier)


def _given_powers(h: Array, profiles: Iterable[ProfileLike], sample_rate: float | str | None, size: int) -> Array:
    """The profiles' taps, ``(users, taps)``."""
    listed = list_profiles(profiles)
    if len(listed) != h.shape[1]:
        raise InputError(f"there are {len(listed)} profiles for {h.shape[1]} users; give one for each")
    power = stack_powers(load_profiles(listed, sample_rate))
    guessed = sample_rate is None and not any(isinstance(one, Profile) for one in listed)
    if guessed and h.shape[2] < size:  # an estimate has noise in all M taps
        found = tap_powers(h)
        if found[:, power.shape[1] :].sum() > _BEYOND * found.sum():
            warn("the channel is longer than its profiles are at 7.68 MHz; if it has another rate, give sample_rate")
    return power


def _inverse(power: Array, size: int, timing: int) -> Array:
    """The inverse of each profile's spectrum at M frequencies, ``(size, users)``."""
    power = check_length(power[None] / power.sum(axis=1, keepdims=True), size, "a bank", "use subcarriers")
    spectrum = frequency_response(power, size, timing)[..., 0]
    return _limited_inverse(spectrum, np.abs(spectrum).min(axis=0) < _NULL)


def _inverse_within(band: Band, h: Array, size: int, timing: int) -> Array:
    """The same, measured beside guard bands. That spectrum is the correlation of subcarriers, so of those with data.

    Few pairs of them lie far apart, so the inverse is always limited.
    """
    known = np.isin(np.arange(size), covered(band, size))
    taps = scipy.fft.ifft(frequency_response(h, size, timing) * known[:, None, None], axis=0)
    pairs = np.maximum(scipy.fft.fft(np.abs(scipy.fft.ifft(known)) ** 2).real * size, 1)
    spectrum = scipy.fft.fft(np.sum(np.abs(taps) ** 2, axis=2), axis=0) / pairs[:, None]
    return _limited_inverse(spectrum / spectrum[0], True)


def _limited_inverse(spectrum: Array, limited: Array | bool) -> Array:
    """The inverse, held to 2 for the users that are `limited`. Near the centre, where it counts, it is about 1."""
    return spectrum.conj() / np.maximum(np.abs(spectrum), 0.5 * limited) ** 2
