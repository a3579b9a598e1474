"""Random channels, and a waveform's passage through them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory
from .._checks import finite, integer, number
from .._errors import InputError
from .noise import Seed, complex_normal, generator
from .profiles import ProfileLike, load_profiles, stack_powers
from .taps import MAX_ANTENNAS, check_channel, convolve

_DOPPLER_ANGLES = 8  # enough to match J0(x) to 1e-6 for x up to 5


@runtime_checkable
class Geometry(Protocol):
    """What a draw asks of an array whose antennas are correlated, such as a `LinearArray`."""

    @property
    def angles_deg(self) -> Sequence[float]:
        """Each user's direction."""

    def correlate(self, h: Array) -> Array:
        """Independent antennas ``(antennas, users, taps)`` to correlated ones."""

    def steering(self, antennas: int, user: int) -> Array:
        """The phase of a user's line of sight at each antenna."""


def check_array(array: object, users: int) -> None:
    if not isinstance(array, Geometry):
        raise InputError(f"array must be a LinearArray, not {array!r}")
    if len(array.angles_deg) != users:
        raise InputError(f"the array has {len(array.angles_deg)} angles for {users} users; give one for each")


def draw_channel(
    profiles: ProfileLike | Iterable[ProfileLike],
    antennas: int,
    rng: Seed,
    sample_rate: float | str | None = None,
    *,
    array: Geometry | None = None,
) -> Array:
    """Draw Rayleigh fading, h[r, u, l] ~ CN(0, q_u[l]), independent over antennas, users and taps.

    A line-of-sight path has a fixed magnitude and an independent phase at each antenna.
    With the same seed, a larger array holds the smaller one as its first antennas.

    Args:
        profiles: One profile for each user, in any form that `load_profile` takes.
        antennas: The size of the array.
        rng: A seed or a generator.
        sample_rate: In hertz, as for `load_profile`.
        array: If given, the antennas are correlated as this `LinearArray` says.

    Returns:
        The channel, ``(antennas, users, taps)``. Shorter profiles are padded with zeros.

    Example:
        >>> fb.draw_channel(["EVA", "ETU"], antennas=64, rng=0).shape
        (64, 2, 47)
    """
    users = load_profiles(profiles, sample_rate)
    scattered = stack_powers(users)
    antennas = integer("antennas", antennas, 1, MAX_ANTENNAS)
    shape = (antennas, *scattered.shape)
    fits_memory("a channel", shape)
    direct = [(u, profile) for u, profile in enumerate(users) if profile.line_of_sight]
    for u, profile in direct:
        scattered[u, profile.lead] -= profile.line_of_sight  # rounding below 0 counts as inactive
    active = scattered > 0
    values = complex_normal(rng, (antennas, int(active.sum()) + len(direct)))
    h = np.zeros(shape, complex)
    h[:, active] = values[:, len(direct) :] * np.sqrt(scattered[active])
    phases = values[:, : len(direct)].T / np.abs(values[:, : len(direct)].T)
    if array is not None:
        check_array(array, len(users))
        h = array.correlate(h)
        phases = np.array(
            [phase[0] * array.steering(antennas, u) for (u, _), phase in zip(direct, phases, strict=True)]
        )
    for (u, profile), phase in zip(direct, phases, strict=True):
        h[:, u, profile.lead] += profile.line_of_sight**0.5 * phase
    return h


def propagate(
    x: ArrayLike,
    h: ArrayLike,
    *,
    carrier_offset: float = 0.0,
    doppler: float = 0.0,
    measured_at: int = 0,
    rng: Seed | None = None,
) -> Array:
    """Send the users' waveforms through the channel, without noise: y_r = Σ_u h[r, u] ⋆ x_u.

    Args:
        x: The waveforms, ``(users, samples)``.
        h: The channel, ``(antennas, users, taps)``.
        carrier_offset: The receiver's frequency error, in cycles per sample (hertz over the sample rate).
        doppler: The largest Doppler shift, in cycles per sample. Each tap turns at its own shift,
            `doppler`·cos(angle), so that its autocorrelation is Clarke's J0.
        measured_at: The received sample at which the moving channel equals `h`.
        rng: A seed or a generator for the angles; needed only with `doppler`.

    Returns:
        The signals at the antennas, ``(antennas, samples + taps − 1)``.
    """
    x, h = finite("x", x), check_channel(h)
    if x.ndim != 2 or len(x) != h.shape[1] or x.size == 0:
        raise InputError(f"x must have shape ({h.shape[1]} users, samples) for this channel, not {x.shape}")
    fits_memory("a received signal", (len(h), x.shape[1]))
    carrier_offset = number("carrier_offset (cycles per sample)", carrier_offset, -0.5, 0.5)
    time = np.arange(x.shape[1] + h.shape[2] - 1) - number("measured_at", measured_at)
    if doppler := number("doppler (cycles per sample)", doppler, 0, 0.5):
        if rng is None:
            raise InputError("doppler needs rng, a seed or a generator, to draw the angles of arrival")
        angle = generator(rng).integers(_DOPPLER_ANGLES, size=h.shape)
        y = np.zeros((len(h), len(time)), complex)
        for k in range(_DOPPLER_ANGLES):
            shift = doppler * np.cos(np.pi * (k + 0.5) / _DOPPLER_ANGLES)
            y += convolve(h * (angle == k), x) * np.exp(2j * np.pi * shift * time)
    else:
        y = convolve(h, x)
    return y * np.exp(2j * np.pi * carrier_offset * time) if carrier_offset else y
