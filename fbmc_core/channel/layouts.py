"""Turn other simulators' layouts into taps of shape (antennas, users, taps)."""

import re
import warnings

import numpy as np
import scipy.fft

from .._checks import Array, InputError, InputWarning, choice, finite, fits_memory, numeric
from .array_files import MAX_FILE_VALUES
from .profiles import sinc_weights

_AXES = ("antennas", "users", "taps")
_ALIASES = {"antenna": "antennas", "user": "users", "tap": "taps"}
_ALIASES |= dict.fromkeys(("frequency", "frequencies", "bins", "subcarriers"), "taps")
_LEAD = 4  # taps kept before the first path, as in a sampled profile


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)


def order_axes(array: Array, axes: str | None) -> Array:
    """Bring the named axes into the library's order. An axis that is not named has length 1."""
    if axes is None:
        if array.ndim == 2:
            warn(f"reading shape {array.shape} as one user's (antennas, taps); name the axes with --axes otherwise")
            return array[:, None, :]
        if array.ndim != 3:
            raise InputError(
                f"the channel must have shape (antennas, users, taps), not {array.shape}; name its axes with --axes"
            )
        return array
    names = [choice("an axis", _ALIASES.get(word, word), _AXES) for word in re.split(r"[,\s]+", axes.strip().lower())]
    if array.ndim == 2 and len(names) == 3:  # MATLAB drops a last axis of length 1
        array = array[..., None]
    if len(set(names)) != len(names) or len(names) != array.ndim:
        raise InputError(f"axes {axes!r} must name each of the {array.ndim} axes of shape {array.shape} once")
    names += [name for name in _AXES if name not in names]
    return array.reshape(array.shape + (1,) * (3 - array.ndim)).transpose([names.index(name) for name in _AXES])


def taps_from_frequency(response: Array) -> Array:
    """Taps from a response on equally spaced bins over the whole sampled band, in FFT order.

    The inverse DFT is circular, so taps before time 0 appear at its end; they are moved to the front.
    """
    h = scipy.fft.ifft(response)
    power = (np.abs(h) ** 2).sum(axis=0)
    power = (power / np.maximum(power.max(axis=1, keepdims=True), np.finfo(float).tiny)).max(axis=0)
    bins = len(power)
    used = np.flatnonzero(power > 1e-13)  # above the rounding of single precision
    if used.size == 0 or bins == 1:
        return h
    gaps = np.diff(used, append=used[0] + bins)
    if gaps.max() > 1 + bins // 8:  # a channel of finite length: nothing is lost
        widest = len(gaps) - 1 - np.argmax(gaps[::-1])
        first = 0 if widest == len(used) - 1 else used[widest + 1] - bins
        return h[..., np.arange(first, used[widest] + 1)]
    if bins < 32 or np.median(power) > 1e-2:  # no short response to be found
        return h
    lags = np.arange(bins) - bins // 4
    strong = lags[power[lags] > 0.05][0]
    kept = np.arange(max(strong - _LEAD, lags[0]), min(lags[power[lags] > 1e-3][-1] + _LEAD, lags[-1]) + 1)
    lost = 1 - (np.abs(h[..., kept]) ** 2).sum() / (np.abs(h) ** 2).sum()
    warn(f"the impulse response fills all {bins} taps; kept lags {kept[0]} to {kept[-1]}, all but {lost:.1%} of it")
    return h[..., kept]


def taps_from_paths(gains: Array, delays: Array, sample_rate: float) -> Array:
    """Taps from Sionna's ``a[rx, rx antenna, tx, tx antenna, path, time]`` and ``tau[rx, tx, path]``.

    The array is the side with one node. Negative delays are padding. Each user is aligned to its first path.
    """
    gains, delays = numeric("the path gains", gains), numeric("the path delays", delays)
    if gains.ndim == 7 and len(gains) == 1 == len(delays):  # a batch of one
        gains, delays = gains[0], delays[0]
    if gains.ndim == 5:  # MATLAB drops a last axis of length 1
        gains = gains[..., None]
    if delays.ndim == 3:
        delays = delays[:, None, :, None, :]
    layout = f"a[rx, rx antenna, tx, tx antenna, path, time] and tau[rx, tx, path]; a has shape {gains.shape}"
    if gains.ndim != 6 or delays.ndim != 5 or np.iscomplexobj(delays) or gains.size == 0:
        raise InputError(f"paths need Sionna's layout, {layout}, tau {delays.shape}")
    if any(n not in (1, m) for n, m in zip(delays.shape, gains.shape, strict=False)):
        raise InputError(f"the delays do not match the gains in {layout}, tau {delays.shape}")
    if gains.shape[5] != 1:
        raise InputError(f"the paths hold {gains.shape[5]} time steps; keep one, as in a[..., :1]")
    gains, delays = gains[..., 0], np.broadcast_to(delays, gains.shape[:5])
    if gains.shape[1:3] == (1, 1):  # the array transmits; by reciprocity the uplink is the same
        gains, delays = (values[:, 0, 0].swapaxes(0, 1) for values in (gains, delays))
    elif gains.shape[0] == gains.shape[3] == 1:
        gains, delays = gains[0, :, :, 0], delays[0, :, :, 0]
    else:
        raise InputError(f"paths must link one array with single-antenna users, in {layout}")

    real = ~(delays < 0) & (gains != 0)
    gains = finite("the path gains", np.where(real, gains, 0))
    delays = finite("the path delays", np.where(real, delays, 0)).astype(float)
    first = np.where(real, delays, delays.max()).min(axis=(0, 2), keepdims=True)
    delays = np.where(real, delays - first, 0)
    lags, _ = sinc_weights(delays.max(keepdims=True), sample_rate)
    fits_memory("the sampled channel", (*gains.shape[:2], len(lags)), MAX_FILE_VALUES)
    h = np.zeros((*gains.shape[:2], len(lags)), complex)
    for path in range(gains.shape[2]):
        h += gains[..., path, None] * np.sinc(delays[..., path, None] * sample_rate - lags)
    return h
