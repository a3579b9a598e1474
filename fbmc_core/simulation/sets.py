"""Sets of realisations, shape (realisations, antennas, users, taps). Each is visited alone, to save memory."""

import bisect

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import numeric
from .._errors import InputError
from ..channel.band import Band
from ..channel.profiles import Profile
from ..channel.taps import check_channel, user_gains
from ..channel.timing import mean_delays, strongest_stretch, tap_powers
from ..extensions.alignment import first_taps, shifted


def check_set(channels: ArrayLike) -> Array:
    """Return `channels` with four axes and in its own precision, or say what is wrong with it."""
    if isinstance(channels, str) or hasattr(channels, "__fspath__"):
        raise InputError(f"channels must be an array; read {channels} with load_channels")
    channels = numeric("channels", channels)
    if channels.ndim not in (3, 4) or channels.size == 0:
        raise InputError(f"channels must have shape (realisations, antennas, users, taps), not {channels.shape}")
    channels = channels.reshape(-1, *channels.shape[-3:]) if channels.ndim == 3 else channels
    for index, h in enumerate(channels):
        try:
            user_gains(check_channel(h))
        except InputError as error:
            raise InputError(f"realisation {index}: {error}") from None
    return channels


def measured_profiles(channels: Array) -> tuple[Profile, ...]:
    """Each user's mean power at each tap. Every realisation counts the same, whatever its path loss."""
    power = np.zeros(channels.shape[2:])
    for h in channels:
        own = np.mean(np.abs(h.astype(complex)) ** 2, axis=0)
        power += own / own.sum(axis=1, keepdims=True)
    leads = first_taps(np.sqrt(power)[None])
    return tuple(Profile(power[user], int(lead), f"user {user}", measured=True) for user, lead in enumerate(leads))


def needed_prefix(channels: Array) -> int:
    """The shortest cyclic prefix that can cover all but 40 dB of each user's power, in every realisation."""
    return max(_prefix_for(tap_powers(h)) for h in channels)


def _prefix_for(power: Array) -> int:
    return bisect.bisect(range(power.shape[1]), False, key=lambda n: strongest_stretch(power, n + 1)[1] < 1e-4)


def aligned_set(channels: Array, band: Band) -> tuple[Array, int]:
    """The set with every user of every realisation so much later that all mean delays fall on one tap, and the tap."""
    means = np.rint([mean_delays(h, band) for h in channels]).astype(int)
    moved = np.empty((*channels.shape[:3], channels.shape[3] + np.ptp(means)), channels.dtype)
    for out, h, own in zip(moved, channels, means, strict=True):
        out[:] = shifted(h, means.max() - own, moved.shape[3])
    return moved, int(means.max())
