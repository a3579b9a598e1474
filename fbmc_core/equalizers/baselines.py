"""Single-tap equalization, alone and with the PDP equalizer. The second is reconstructed from the paper's account."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array
from .._errors import InputError, warn
from ..channel.band import Band, covered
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
from .combining import combiners_at_centres
from .equalizer import Equalizer
from .options import DesignInput, LinearScheme, TappedScheme, with_taps
from .stage2 import tap_matrix, tap_times

_BEYOND = 0.01  # of a channel's power, after the end of all its profiles
_NULL = 0.05  # a profile's spectrum below this, as for a path between two taps, makes its inverse ring everywhere


@dataclass(frozen=True, kw_only=True)
class SingleTap(LinearScheme):
    """The ZF or MMSE matrix of each subcarrier's centre frequency, as in OFDM.

    Args:
        criterion: ``"zf"`` or ``"mmse"``.
        timing_offset: The channel tap that the receiver treats as time 0. ``"auto"`` is the tap nearest to the
            channel's mean delay, in which every user counts the same and a floor of noise does not count.

    Example:
        The first path of a sampled profile is at tap 4, so the timing matters.

        >>> bank, h = fb.FilterBank(256), fb.draw_channel("ETU", antennas=256, rng=0)
        >>> for offset in (0, "auto"):
        ...     equalizer = fb.SingleTap(timing_offset=offset).design(bank, h)
        ...     print(equalizer.delay, fb.link_powers(equalizer, h).sir_db.round())
        0 [24.]
        8 [46.]
    """

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named("Single-tap")

    def design(
        self,
        bank: FilterBank,
        h: ArrayLike,
        *,
        snr_db: float | None = None,
        subcarrier: int | None = None,
        active: ArrayLike | None = None,
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given."""
        given = self._design_input(bank, h, snr_db, subcarrier, active).no_longer_than_bank()
        w = combiners_at_centres(given)[..., None]
        return Equalizer(bank, w, delay=given.timing, subcarrier=subcarrier, active=given.active)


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

    def design(
        self,
        bank: FilterBank,
        h: ArrayLike,
        *,
        snr_db: float | None = None,
        subcarrier: int | None = None,
        active: ArrayLike | None = None,
        profiles: Iterable[ProfileLike] | None = None,
        sample_rate: float | str | None = None,
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given.

        Without `profiles`, one for each user, they are measured from `h` by averaging over the antennas.
        `sample_rate` is that of `h`, as for `load_profile`.
        """
        given = self._design_input(bank, h, snr_db, subcarrier, active).no_longer_than_bank()
        given.check_room(self.taps)
        combiner = combiners_at_centres(given)
        half = bank.subcarriers // 2
        inverse = _inverse_profiles(given, None if profiles is None else list_profiles(profiles), sample_rate)
        g = np.roll(scipy.fft.ifft(inverse, axis=0), half, axis=0)
        times = tap_times("centred", self.taps, half, half)
        filters = (tap_matrix(bank, "method-1", times, len(g)) @ g).T  # of subcarrier 0, (users, taps)
        filters = filters * to_baseband(bank, half - np.array(times), given.subcarriers)[:, None]
        w = combiner[..., None] * filters[:, :, None]
        return Equalizer(bank, w, half, half - times[0] + given.timing, subcarrier, active=given.active)


def _inverse_profiles(given: DesignInput, profiles: list[ProfileLike] | None, sample_rate: float | str | None) -> Array:
    """The inverse of each user's profile at the M subcarriers, ``(subcarriers, users)``."""
    h, size = given.h, given.bank.subcarriers
    if given.coverage.band is not None and (profiles is None or all_measured(profiles)):
        return _inverse_within(given.coverage.band, h, size, given.timing)
    power = (np.abs(h) ** 2).sum(axis=0) if profiles is None else _given_powers(h, profiles, sample_rate, size)
    return _inverse(power, size, given.timing)


def _given_powers(h: Array, listed: list[ProfileLike], sample_rate: float | str | None, size: int) -> Array:
    """The profiles' taps, ``(users, taps)``."""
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
    """From the profiles' taps."""
    power = check_length(power[None] / power.sum(axis=1, keepdims=True), size, "a bank", "use subcarriers")
    spectrum = frequency_response(power, size, timing)[..., 0]
    return _limited_inverse(spectrum, np.abs(spectrum).min(axis=0) < _NULL)


def _inverse_within(band: Band, h: Array, size: int, timing: int) -> Array:
    """Measured beside guard bands. That spectrum is the correlation of subcarriers, so of those with data.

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
