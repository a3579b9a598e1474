"""A reader's own channel realisation, from a file or an array."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, InputError, choice, finite, fits_memory, nearest, numeric
from .array_files import MAX_FILE_VALUES, Stored, open_arrays
from .layouts import order_axes, taps_from_frequency, taps_from_paths, warn
from .profiles import SAMPLE_RATE
from .taps import check_channel, user_gains

#: Ray-traced paths in Munich, 8 users and 64 antennas. Scene data © OpenStreetMap contributors, ODbL 1.0.
MUNICH_FILE = Path(__file__).parent / "data" / "munich.npz"
DOMAINS = ("taps", "frequency", "frequency-centred", "paths")


def load_channel(
    file: str | os.PathLike[str],
    *,
    variable: str | None = None,
    delay_variable: str = "tau",
    domain: str | None = None,
    axes: str | None = None,
    sample_rate: float = SAMPLE_RATE,
    normalize: bool = False,
    align: bool = False,
) -> Array:
    """Read a channel from a ``.npy``, ``.npz`` or MATLAB ``.mat`` file. Nothing is ever unpickled.

    Args:
        file: The file.
        variable: The array to read; needed only if the file holds several that could be the channel.
        delay_variable: The array of path delays.
        domain: As for `as_channel`. By default ``"paths"`` if the file holds delays beside an array
            in Sionna's layout, and ``"taps"`` otherwise.
        axes, sample_rate, normalize, align: As for `as_channel`.

    Returns:
        The channel, ``(antennas, users, taps)``.
    """
    with open_arrays(Path(file).expanduser()) as arrays:
        stored = _pick(arrays, variable, delay_variable)
        if domain is None:
            domain = "paths" if len(stored.shape) >= 5 else "taps"
            if domain == "taps" and delay_variable in arrays and variable is None:
                raise InputError(
                    f"the file holds delays {delay_variable!r}, but gains of shape {stored.shape}, which is not "
                    "Sionna's layout for paths. If they are taps, say so with --domain taps."
                )
        delays = _pick(arrays, delay_variable, "").load() if domain == "paths" else None
        array = stored.load()
    return as_channel(
        array, delays=delays, domain=domain, axes=axes, sample_rate=sample_rate, normalize=normalize, align=align
    )


def as_channel(
    array: ArrayLike,
    *,
    delays: ArrayLike | None = None,
    domain: str | None = None,
    axes: str | None = None,
    sample_rate: float = SAMPLE_RATE,
    normalize: bool = False,
    align: bool = False,
) -> Array:
    """Bring an array from another simulator into the library's form, and warn of the usual slips.

    Args:
        array: Taps, a frequency response, or path gains; real or complex, in any precision.
        delays: Path delays in seconds, as Sionna's ``tau``.
        domain: ``"taps"``; ``"frequency"`` (bins over the whole band, in FFT order); ``"frequency-centred"``
            (the carrier in the middle); or ``"paths"``. By default paths if `delays` is given, else taps.
        axes: The array's axes, such as ``"users,antennas,taps"`` or ``"antennas,frequency"``.
        sample_rate: The rate in hertz at which paths are sampled.
        normalize: Scale each user to unit energy per antenna, so that the SNR means what it does in the paper.
        align: Remove each user's leading zero taps. Paths are always aligned.

    Returns:
        The channel, ``(antennas, users, taps)``, without trailing zero taps.
    """
    domain = choice("domain", domain or ("taps" if delays is None else "paths"), DOMAINS)
    array = numeric("the channel", array)
    fits_memory("a channel", array.shape, MAX_FILE_VALUES)
    if (domain == "paths") != (delays is not None) or (domain == "paths" and axes):
        raise InputError("paths take delays and no axes; taps and frequency responses take no delays")
    if delays is not None:
        h = taps_from_paths(array, numeric("the path delays", delays), sample_rate)
    else:
        h = check_channel(order_axes(finite("the channel", array), axes))
        if domain != "taps":
            h = taps_from_frequency(np.fft.ifftshift(h, axes=2) if domain == "frequency-centred" else h)
        elif axes is None:
            _hint_at_layout(h)
    gains = user_gains(h := check_channel(h))

    size = np.abs(h).max(axis=0)
    starts = np.argmax(size > 1e-6 * size.max(axis=1, keepdims=True), axis=1)
    if align:
        h = np.stack([np.pad(h[:, u, start:], ((0, 0), (0, start))) for u, start in enumerate(starts)], axis=1)
    elif starts.max() > 4:
        warn(f"user {starts.argmax()} begins with {starts.max()} empty taps, which count as delay; --align drops them")
    if normalize:
        h = h / np.sqrt(gains)[:, None]
    elif np.abs(gains_db := 10 * np.log10(gains)).max() > 30:
        warn(
            f"the users' gains are {gains_db.min():.0f} to {gains_db.max():.0f} dB, but the SNR refers to a gain of "
            "0 dB. Use --normalize (normalize=True), or put the path loss into the SNR. ZF's SIR needs neither."
        )
    return np.ascontiguousarray(h[..., : np.flatnonzero(h.any(axis=(0, 1)))[-1] + 1])


def _pick(arrays: dict[str, Stored], variable: str | None, delay_variable: str) -> Stored:
    listing = ", ".join(f"{name} {stored.shape}" for name, stored in arrays.items()) or "no plain numeric array"
    if variable is not None:
        if variable not in arrays:
            raise InputError(f"there is no variable {variable!r}; it holds {listing}.{nearest(variable, arrays)}")
        return arrays[variable]
    shapes = {name: stored.shape for name, stored in arrays.items() if name != delay_variable}
    candidates = (
        [name for name, shape in shapes.items() if len(shape) >= 3]
        or [name for name, shape in shapes.items() if np.prod(shape) > 1]
        or list(shapes)
    )
    if len(candidates) != 1:
        raise InputError(f"it holds {listing}; name the channel with --variable")
    return arrays[candidates[0]]


def _hint_at_layout(h: Array) -> None:
    """Taps differ in mean power and antennas do not, which gives away a wrong axis order or domain."""
    power = np.abs(h) ** 2
    antennas, taps = power.mean(axis=(1, 2)), power.mean(axis=(0, 1))
    flat_taps = taps.max() < 4 * np.median(taps)
    if h.shape[1] > h.shape[0] or (flat_taps and h.shape[2] > 1 and antennas.max() > 10 * np.median(antennas)):
        warn(f"shape {h.shape} was read as (antennas, users, taps), which looks swapped; name the axes with --axes")
    elif flat_taps and h.shape[2] >= 32:
        warn(f"all {h.shape[2]} taps are about equally strong. If this is a frequency response, use --domain frequency")
