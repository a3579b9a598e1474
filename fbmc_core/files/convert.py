"""From one array, in any domain and layout, to taps of shape (realisations, antennas, users, taps)."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._checks import finite
from .._errors import InputError, warn
from ..channel.tables import SECONDS
from ..channel.taps import check_sizes
from .axes import LAST, Layout, named_layout, ordered, parse_axes, plain_layout, selected, selection
from .options import Options
from .paths import check_delays, delay_layout, spread_like, taps_from_paths
from .responses import Taps, taps_from_responses
from .sionna import may_be_passband, sionna_delay_layout, sionna_layout


class Source(NamedTuple):
    """An array, with the delays or frequencies that go with it. `padded` is an axis that was filled with zeros."""

    array: Array
    delays: Array | None = None
    frequencies: Array | None = None
    from_matlab: bool = False
    padded: int | None = None


def stated_domain(options: Options, has_delays: bool, has_frequencies: bool) -> str | None:
    """The domain that the options give or imply, if they do. Those that contradict each other are refused."""
    last = next((name for name in parse_axes(options.axes) if name in LAST), None) if options.axes else None
    if options.domain:
        if last and last != options.domain.partition("-")[0] and (last != "taps" or options.domain == "paths"):
            raise InputError(f"an axis is named {last}, which contradicts --domain {options.domain}")
        return options.domain
    if last == "taps" and not has_delays:
        return "taps"
    if last == "paths" or (has_delays and last is None):
        return "paths"
    if has_delays:
        raise InputError(f"delays go with an axis named paths, not {last}")
    if has_frequencies or options.bins is not None:
        return "frequency"  # the order does not matter, as each bin's place is given
    if last == "frequency" or options.bin_spacing is not None:
        raise InputError(
            "this is a frequency response, so give the order of its bins: --domain frequency if they start at the "
            "carrier, as from an FFT, or --domain frequency-centred if they rise from the lowest"
        )
    return None


def convert(source: Source, domain: str, options: Options) -> Taps:
    last = domain.partition("-")[0]
    options.point_out_unused(domain, source.frequencies is not None or options.bin_spacing is not None)
    layout = _layout(source, last, options)
    array = ordered(source.array, layout)
    indices = selection(options.select, array.shape, last)
    whole, array = array.shape, selected(array, indices)
    check_sizes(array.shape[1], array.shape[2], " Take a part with --select, such as users=0:8.")
    if last == "taps":
        finite("the channel", array[0] if len(array) == 1 else array)
        if options.axes is None:
            _hint_at_layout(array[:16])
        _hint_at_domain(array[:16])
        return Taps(array)
    if last == "frequency":
        frequencies, whole_grid = _frequencies(whole[3], source.frequencies, domain, options)
        return _from_responses(array, frequencies[indices[3]], whole_grid and array.shape[3] == whole[3], options)
    delays, unit = (
        _delays(np.asarray(source.delays), layout, options, source.from_matlab),
        SECONDS[options.delay_unit or "s"],
    )
    check_delays(delays, whole)
    delays = selected(delays, indices)
    # Sionna pads with −1, and has no negative delays. Others have small ones, but never a whole second.
    padding = (delays < 0) if _is_sionna(layout, options) else (delays * unit == -1)
    array = np.where(padding, 0, array) if padding.any() else array
    h = taps_from_paths(array, delays, unit, options.rate, options.frequency("carrier"))
    _question_the_carrier(layout, options)
    return Taps(h)


def _layout(source: Source, last: str, options: Options) -> Layout:
    shape = source.array.shape
    if options.axes:
        layout = named_layout(shape, options.axes, source.from_matlab)
    elif len(shape) >= 5:
        layout = sionna_layout(shape, np.iscomplexobj(source.array), last)
    elif len(shape) == 4 and 2 in (shape[0], shape[3]) and not np.iscomplexobj(source.array):
        raise InputError(
            f"this real array of shape {shape} may hold real and imaginary parts; name its axes with --axes"
        )
    else:
        layout = plain_layout(shape, last)
    if source.padded is not None and (last == "frequency" or layout.names[source.padded] not in LAST):
        raise InputError(f"the stacked arrays differ in their number of {layout.names[source.padded]}")
    return layout


def _is_sionna(layout: Layout, options: Options) -> bool:
    return len(layout.shape) >= 5 and not options.axes


def _delays(delays: Array, gains: Layout, options: Options, from_matlab: bool) -> Array:
    if _is_sionna(gains, options) and not options.delay_axes:
        return spread_like(delays, sionna_delay_layout(delays.shape, gains), gains)
    return spread_like(delays, delay_layout(delays.shape, gains, options.delay_axes, from_matlab), gains)


def _question_the_carrier(gains: Layout, options: Options) -> None:
    """Sionna's two kinds of gains differ only by the last axis."""
    if len(gains.shape) < 5 or (options.axes and options.delay_variable not in (None, "tau")):
        return
    has_no_time = may_be_passband(gains)
    if has_no_time and options.carrier is None:
        warn(
            "these gains have no axis of time, like Sionna's Paths.a, which is passband and needs --carrier, such as "
            "3.5GHz. They were read as baseband, like those of cir(); --carrier 0 confirms that."
        )
    elif not has_no_time and options.frequency("carrier"):
        warn("these gains end in an axis of time, like those of Sionna's cir(), which are baseband without --carrier")


def _frequencies(bins: int, given: Array | None, domain: str, options: Options) -> tuple[Array, bool]:
    """Each bin's frequency in cycles per sample from the carrier, and whether they are the bins of a DFT."""
    steps = np.arange(bins) - bins // 2
    steps = steps if domain == "frequency-centred" else np.fft.ifftshift(steps)
    spacing = options.frequency("bin_spacing")
    hertz: Array
    if given is not None:
        hertz = finite("the frequencies", given).ravel().astype(complex).real - (options.frequency("carrier") or 0)
    elif spacing:
        hertz = spacing * (steps if options.bins is None else options.bin_numbers())
    else:
        return steps / bins, True
    if len(hertz) != bins or len(np.unique(hertz)) != bins:
        raise InputError(f"the response has {bins} bins, but {len(np.unique(hertz))} different frequencies are given")
    frequencies = hertz / options.rate
    if np.ptp(frequencies) < 2e-3 and bins > 1:
        raise InputError(f"the bins span only {np.ptp(hertz):g} Hz of {options.rate:g} Hz; are they given in hertz?")
    if options.carrier is None and frequencies.min() >= 0 and frequencies.max() > 0.5 + 1e-9:
        if options.domain == "frequency" and frequencies.max() < 1:  # counted as an FFT counts them
            frequencies = (frequencies + 0.5 + 1e-10) % 1 - 0.5 - 1e-10
        else:
            middle = np.sort(frequencies)[bins // 2]
            frequencies = frequencies - middle
            warn(f"the frequencies are not centred on 0, so the carrier is taken as {middle * options.rate:.9g} Hz")
    return frequencies, np.allclose(np.sort(frequencies), np.sort(steps) / bins, rtol=0, atol=1e-9)


def _from_responses(array: Array, frequencies: Array, whole_grid: bool, options: Options) -> Taps:
    within = (frequencies >= -0.5 - 1e-9) & (frequencies < 0.5 - 1e-9)
    if not within.any():
        raise InputError(f"no bin lies within the {options.rate:g} Hz around the carrier; check --carrier")
    if within.sum() < len(within) - 1:
        warn(
            f"only {within.sum()} of the {len(within)} bins lie within the sample rate of {options.rate:g} Hz, and are "
            "used. For the others, raise --sample-rate."
        )
    return taps_from_responses(array if within.all() else array[..., within], frequencies[within], whole_grid)


def _mean_powers(h: Array) -> tuple[Array, Array, bool]:
    power = np.abs(h).astype(float) ** 2
    antennas, taps = power.mean(axis=(0, 2, 3)), power.mean(axis=(0, 1, 2))
    return antennas, taps, taps.max() < 4 * np.median(taps)


def _hint_at_layout(h: Array) -> None:
    """Taps differ in mean power and antennas do not, which gives away a wrong order of the axes."""
    antennas, taps, level = _mean_powers(h)
    if h.shape[2] > h.shape[1] or (level and len(taps) > 1 and antennas.max() > 10 * np.median(antennas)):
        warn(
            f"the axes were read as {h.shape[1]} antennas, {h.shape[2]} users and {len(taps)} taps, which looks "
            "swapped; name them with --axes"
        )


def _hint_at_domain(h: Array) -> None:
    _, taps, level = _mean_powers(h)
    if level and len(taps) >= 16:
        warn(f"all {len(taps)} taps are about equally strong. If this is a frequency response, use --domain frequency")
    elif len(taps) >= 32 and np.argmax(taps) < len(taps) / 4:
        quiet = taps[len(taps) // 2 : 3 * len(taps) // 4].mean()
        if taps[-1] > max(30 * quiet, taps.max() / 1000) and taps[-2] > 10 * quiet:
            warn(
                "the taps rise again at the very end, as when an inverse FFT wraps what lies before time 0. "
                "If so, give the frequency response itself, with --domain frequency."
            )
