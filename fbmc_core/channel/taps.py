"""The channel as an array of taps, shape (antennas, users, taps)."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory, with_spare_columns
from .._checks import finite, number
from .._errors import InputError

MAX_ANTENNAS = 2**16
MAX_USERS = 256


def check_channel(h: ArrayLike) -> Array:
    """Return `h` as contiguous complex128, or say what is wrong with it."""
    h = finite("the channel", h)
    if h.ndim != 3 or h.size == 0:
        hint = " For one user, pass h[:, None, :]." if h.ndim == 2 else ""
        raise InputError(f"the channel must have shape (antennas, users, taps), none of them 0; not {h.shape}.{hint}")
    check_sizes(*h.shape[:2])
    return np.ascontiguousarray(h, dtype=complex)


def check_sizes(antennas: int, users: int, remedy: str = "") -> None:
    if antennas > MAX_ANTENNAS or users > MAX_USERS:
        raise InputError(
            f"the channel has {antennas} antennas and {users} users; the limits are {MAX_ANTENNAS} and "
            f"{MAX_USERS}. Are its axes (antennas, users, taps)?{remedy}"
        )


def user_gains(h: Array) -> Array:
    """Each user's channel energy per antenna, shape ``(users,)``. A user with none is an error."""
    gains = np.einsum("rul,rul->u", h.view(float), h.view(float)) / len(h)
    if silent := [str(user) for user in np.flatnonzero(gains == 0)]:
        raise InputError(f"the channel of user {', '.join(silent)} (counting from 0) is all zero; remove that user")
    return gains


def amplitudes(gains_db: ArrayLike, users: int) -> Array:
    """The factor on each user's taps."""
    gains = [number("each of gains_db", gain, -150, 150) for gain in np.ravel(gains_db).tolist()]
    if len(gains) != users:
        raise InputError(f"gains_db has {len(gains)} values for {users} users; give one for each")
    return 10 ** (np.array(gains) / 20)


def frequency_response(h: Array, bins: int, timing_offset: int = 0, shift: float = 0.0) -> Array:
    """Σ_l h[l] exp(−jω(l − timing_offset)) at ω = 2π(k + shift)/bins, shape ``(bins, users, antennas)``."""
    fits_memory("a frequency response", (bins, h.shape[1], h.shape[0]))
    lags = np.arange(h.shape[2]) - timing_offset
    if shift:
        h = h * np.exp(-2j * np.pi * shift * lags / bins)
    padded = with_spare_columns(np.zeros, (bins, h.shape[1], h.shape[0]), row_axes=2)
    padded[lags % bins] = h.transpose(2, 1, 0)
    return scipy.fft.fft(padded, axis=0, overwrite_x=True)


def trimmed(h: Array) -> Array:
    """The taps ``(..., taps)`` without the zeros after the last one."""
    used = np.flatnonzero(h.reshape(-1, h.shape[-1]).any(axis=0))
    return h[..., : used[-1] + 1] if used.size else h


def check_length(h: Array, limit: int, what: str, remedy: str) -> Array:
    """Return `h` without trailing zero taps beyond `limit`, or refuse a channel that is longer."""
    if h[..., limit:].any():
        taps = np.flatnonzero(h.any(axis=(0, 1)))[-1] + 1
        raise InputError(
            f"a channel of {taps} taps is too long for {what} of {limit}: {remedy} of at least {taps}, or fewer taps. "
            f"(Its shape {h.shape} was read as antennas, users, taps.)"
        )
    return np.ascontiguousarray(h[..., :limit])


def convolve(filters: Array, signals: Array) -> Array:
    """Filter ``(inputs, samples)`` by ``(outputs, inputs, taps)`` and sum over the inputs, by overlap-add."""
    taps, (inputs, samples) = filters.shape[2], signals.shape
    size = max(256, 1 << (4 * taps - 1).bit_length())
    hop = size - taps + 1
    blocks = -(-samples // hop)
    padded = np.zeros((inputs, blocks * hop), complex)
    padded[:, :samples] = signals
    spectra = scipy.fft.fft(padded.reshape(inputs, blocks, hop).transpose(2, 0, 1), size, axis=0)
    out = np.zeros((len(filters), blocks + 1, hop), complex)
    for first in range(0, len(filters), 16):
        response = scipy.fft.fft(filters[first : first + 16].transpose(2, 0, 1), size, axis=0)
        pieces = scipy.fft.ifft(response @ spectra, axis=0, overwrite_x=True).transpose(1, 2, 0)
        out[first : first + 16, :-1] = pieces[..., :hop]
        out[first : first + 16, 1:, : taps - 1] += pieces[..., hop:]
    return out.reshape(len(filters), -1)[:, : samples + taps - 1]
