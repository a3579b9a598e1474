"""The last steps of reading, for each realisation: its users' gains and their timing."""

import numpy as np

from .._arrays import Array
from .._errors import InputError, warn
from ..channel.band import Band, responses_inside
from ..extensions.alignment import aligned, first_taps
from .options import Options


def tidy(h: Array, band: Band, domain: str, options: Options) -> Array:
    """Normalise and align `h` in place, or warn where that seems called for. Returns it without trailing zero taps."""
    gains = np.array([_gains(one, band) for one in h])
    if not gains.all():
        realisation, user = np.argwhere(gains == 0)[0]
        where = f" in realisation {realisation}" if len(h) > 1 else ""
        raise InputError(f"the channel of user {user} (from 0, after any --select) is all zero{where}; leave it out")
    if options.normalize:
        h /= np.sqrt(gains)[:, None, :, None]
    elif np.abs(gains_db := 10 * np.log10(gains)).max() > 30:
        warn(
            f"the users' gains are {gains_db.min():.0f} to {gains_db.max():.0f} dB, but the SNR refers to a gain of "
            "0 dB. Use --normalize (normalize=True), or put the path loss into the SNR. ZF's SIR needs neither."
        )
    if options.align:
        h = _aligned(h)
    else:
        for one in h:
            if _question_the_timing(one.astype(complex), domain):
                break
    return h[..., : max(np.flatnonzero(one.any(axis=(0, 1)))[-1] for one in h) + 1]


def _gains(h: Array, band: Band) -> Array:
    """Each user's mean power per antenna, over the band in which the channel is known."""
    h = h.astype(complex)
    if band is not None:
        return np.mean(np.abs(responses_inside(band, h)) ** 2, axis=(0, 2))
    return np.sum(np.abs(h) ** 2, axis=(0, 2)) / len(h)


def _aligned(h: Array) -> Array:
    for index in range(len(h)):
        moved = aligned(h[index].astype(complex))
        if moved.shape[2] > h.shape[3]:
            h = np.pad(h, [(0, 0)] * 3 + [(0, moved.shape[2] - h.shape[3])])
        h[index] = np.pad(moved, [(0, 0)] * 2 + [(0, h.shape[3] - moved.shape[2])])
    return h


def _question_the_timing(h: Array, domain: str) -> bool:
    """Warn of users that `--align` would move far, and say whether there are any."""
    size, first = np.abs(h).max(axis=0), first_taps(h)
    starts = np.argmax(size > 1e-6 * size.max(axis=1, keepdims=True), axis=1)
    if domain == "taps" and starts.max() > 4:
        warn(f"user {starts.argmax()} begins with {starts.max()} empty taps, which count as delay; --align drops them")
    elif np.ptp(first) > 8:
        warn(f"the users begin at taps {first.min()} to {first.max()}, and one receiver has one timing; see --align")
    else:
        return False
    return True
