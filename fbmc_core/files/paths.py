"""Paths, each with a gain and a delay: match the delays to the gains, and sample them into taps."""

import itertools
import math

import numpy as np

from .._arrays import Array, fits_memory
from .._checks import finite
from .._errors import InputError, warn
from ..channel.profiles import sinc_weights
from .axes import LEADING, Layout, named_layout, ordered
from .stored import MAX_FILE_VALUES


def delay_layout(shape: tuple[int, ...], gains: Layout, delay_axes: str | None, from_matlab: bool) -> Layout:
    """Name the delays' axes after those of the gains that have the same lengths."""
    axes = [(name, length) for name, length in zip(gains.names, gains.shape, strict=True) if name != "complex"]
    if delay_axes:
        return named_layout(shape, delay_axes, from_matlab)
    if len(shape) == len(axes) and all(n in (1, length) for n, (_, length) in zip(shape, axes, strict=True)):
        return Layout(shape, tuple(name for name, _ in axes))
    longer, axes = [n for n in shape if n > 1], [axis for axis in axes if axis[1] > 1]
    needed = {name for name, _ in axes} & {"paths"}
    options = [tuple(zip(*some, strict=True)) or ((), ()) for some in itertools.permutations(axes[:8], len(longer))]
    fitting = {names for names, lengths in options if list(lengths) == longer and needed <= set(names)}
    if len(fitting) == 1:
        names = iter(fitting.pop())
        return Layout(shape, tuple(next(names) if n > 1 else None for n in shape))
    if fitting:
        first, second = (",".join(map(str, names)) for names in sorted(fitting, key=str)[:2])
        raise InputError(f"delays of shape {shape} could be {first} or {second}; say which with --delay-axes")
    raise InputError(
        f"the delays, of shape {shape}, do not match the gains, of shape {gains.shape}: they need one value for "
        "each path, and may have the gains' other axes too"
    )


def spread_like(delays: Array, layout: Layout, gains: Layout) -> Array:
    """The delays in the order of the gains, and repeated along those merged axes that they lack."""
    delays = ordered(delays, layout)
    for axis, name in enumerate(LEADING):
        lengths, own = ([n for key, n in zip(of.names, of.shape, strict=True) if key == name] for of in (gains, layout))
        if len(lengths) < 2 or delays.shape[axis] in (1, math.prod(lengths)):
            continue
        if len(own) < len(lengths):
            places = [place for place, length in enumerate(lengths) if length == delays.shape[axis]]
            is_batch = gains.names[0] == name == gains.names[-1]  # Sionna's delays change with it, and not with time
            if len(places) != 1 and not (places and is_batch):
                raise InputError(f"it is unclear which {name} the delays vary over; give them all of the gains' axes")
            own = [length if place == places[0] else 1 for place, length in enumerate(lengths)]
        delays = delays.take(np.broadcast_to(np.arange(math.prod(own)).reshape(own), lengths).ravel(), axis)
    return delays


def check_delays(delays: Array, gains: tuple[int, ...]) -> None:
    if np.iscomplexobj(delays) or any(n not in (1, m) for n, m in zip(delays.shape, gains, strict=True)):
        raise InputError(
            f"the delays must be real and match the gains. By realisation, antenna, user and path they are "
            f"{delays.shape}, and the gains {gains}."
        )


def taps_from_paths(gains: Array, delays: Array, unit: float, sample_rate: float, carrier: float | None) -> Array:
    """Taps from gains ``(realisations, antennas, users, paths)``, and delays that broadcast to them.

    A gain of 0, or NaN in both, is padding. Each user starts at its first path, in each realisation.
    With a `carrier`, the gains are passband, and are turned by exp(−j2π·carrier·delay).
    """
    each = [(one, delays[index % len(delays)]) for index, one in enumerate(gains)]
    extents = [(late.max(), _span(values, late)) for values, late in itertools.starmap(_excess, each)]
    longest, widest = np.max(extents, axis=0) * unit
    try:
        lags, _ = sinc_weights(np.array([longest]), sample_rate)
    except InputError as error:
        raise InputError(f"{error} They are taken as seconds, unless --delay-unit names another.") from None
    fits_memory("the sampled channel", (*gains.shape[:3], len(lags)), MAX_FILE_VALUES)
    if carrier is None:
        _refuse_passband(*_excess(*each[0]), unit)
    if 0 < widest * sample_rate < 0.01:
        warn(f"at {sample_rate:g} Hz all paths fall on one tap; check the units of --sample-rate and of the delays")
    h = np.zeros((*gains.shape[:3], len(lags)), complex)
    for taps, pair in zip(h, each, strict=True):
        values, seconds = _excess(*pair)
        seconds *= unit
        values = values * np.exp(-2j * np.pi * (carrier or 0) * seconds)
        for path in range(values.shape[2]):
            taps += values[..., path, None] * np.sinc(seconds[..., path, None] * sample_rate - lags)
    return h


def _excess(gains: Array, delays: Array) -> tuple[Array, Array]:
    """One realisation without its padding: the gains, and the delays after each user's first path."""
    real = (gains != 0) & ~(np.isnan(delays) & np.isnan(gains))
    gains = finite("the path gains", np.where(real, gains, 0))
    real = real if len(delays) > 1 else real.any(axis=0, keepdims=True)
    delays = finite("the path delays", np.where(real, delays, 0)).astype(float)
    return gains, np.where(real, delays - np.where(real, delays, delays.max()).min(axis=(0, 2), keepdims=True), 0)


def _span(gains: Array, delays: Array) -> float:
    """The longest time between two paths of one user at the first antenna."""
    delays, real = delays[0], gains[0] != 0
    return float(np.max(np.where(real, delays, 0).max(axis=1) - np.where(real, delays, np.inf).min(axis=1)))


def _refuse_passband(gains: Array, delays: Array, unit: float) -> None:
    """Baseband gains turn from antenna to antenna as the delays change. Passband gains keep their phase."""
    moving = (np.ptp(delays, axis=0) * unit > 1e-12) & gains.all(axis=0)
    if moving.any() and np.median(np.abs(np.angle(gains * gains[0].conj())[:, moving]).max(axis=0)) < 0.1:
        raise InputError(
            "the delays differ between antennas but the gains' phases do not, so the gains are passband, as Sionna's "
            "Paths.a is. Give the carrier frequency, such as --carrier 3.5GHz, or --carrier 0 if they are baseband."
        )
