"""Shift each user in time, so that all arrive together."""

import numpy as np

from .._arrays import Array
from ..channel.timing import tap_powers

_LEAD = 4  # taps kept before the first path, as in a sampled profile


def first_taps(h: Array) -> Array:
    """Each user's first significant tap: within 6 dB of its strongest, or a peak of its own within 15 dB.

    The skirt that rises before a fractional delay is neither.
    """
    power = tap_powers(h)
    relative = power / power.max(axis=1, keepdims=True)
    is_peak = relative >= np.pad(relative[:, 1:], ((0, 0), (0, 1)))
    return np.argmax((relative > 10**-0.6) | (is_peak & (relative > 10**-1.5)), axis=1)


def aligned(h: Array) -> Array:
    """The channel with all users' first taps on one tap, and with only as much before that as any of them needs."""
    power, first, present = tap_powers(h), first_taps(h), h.any(axis=0)
    audible = np.argmax(power > 1e-3 * power.max(axis=1, keepdims=True), axis=1)
    lead = (first - np.maximum(np.argmax(present, axis=1), np.minimum(first - _LEAD, audible))).max()
    last = h.shape[2] - np.argmax(power[:, ::-1] > 0, axis=1)
    kept = h * (np.arange(h.shape[2]) < last[:, None] + _LEAD)  # what comes later is noise
    return shifted(kept, lead - first, int((np.minimum(last + _LEAD, h.shape[2]) - first).max() + lead))


def shifted(h: Array, delays: Array, taps: int) -> Array:
    """The first `taps` taps of the channel with each user later, or earlier, by its own number of samples."""
    moved = np.zeros((*h.shape[:2], taps), h.dtype)
    for user, delay in enumerate(delays):
        piece = h[:, user, max(-delay, 0) : max(taps - delay, 0)]
        moved[:, user, max(delay, 0) :][:, : piece.shape[1]] = piece
    return moved
