"""Monte Carlo sweeps over schemes, antennas and SNR."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, InputError, choice, fits_memory, held_warnings, integer, number, plain, read_only
from ..analysis.link import POWERS, LinkPowers, downlink_powers, link_powers
from ..channel.band import Band, band_of, covered, well_inside, with_band
from ..channel.sets import MeasuredProfiles, measured_profiles
from ..channel.taps import MAX_ANTENNAS, check_channel
from ..equalizers.precoder import Precoder
from ..equalizers.scheme import depends_on_snr, design, labels_of
from .frames import CPOFDM, Frame, at_any_snr
from .moments import CONFIDENCE, Moments
from .montecarlo import Execution, monte_carlo
from .scenario import Scenario, without_channels

if TYPE_CHECKING:
    import xarray as xr

Schemes: TypeAlias = Mapping[str, Any] | Iterable[Any]


def sweep_sinr(
    schemes: Schemes,
    scenario: Scenario | None = None,
    *,
    antennas: ArrayLike | None = None,
    snr_db: ArrayLike = 10.0,
    subcarrier: int | None = None,
    trials: int | None = None,
    seed: int = 0,
    link: str = "uplink",
    **execution: Unpack[Execution],
) -> xr.Dataset:
    """The average SINR, as a ratio of mean powers, from the exact powers of each channel draw.

    All schemes see the same channels, and a larger array contains the smaller ones.

    Args:
        schemes: A list of schemes, or a dictionary from labels to schemes. In a list, schemes that share a label
            are told apart by their options, as in ``"Two-stage, 5 taps, causal"``.
        scenario: By default the paper's.
        antennas: One array size or several. By default 16, or all that the scenario's own channels have.
        snr_db: One SNR or several.
        subcarrier: Where to look; by default M/2. With these channel models all subcarriers are alike on average.
            For a scenario's own channels, the default is the one furthest from the edges of the band that they cover.
        trials: The number of channel draws. By default 100, or every realisation of the scenario's own channels.
        seed: The seed that all draws derive from.
        link: ``"uplink"``, or ``"downlink"`` for each scheme's `Precoder`.
        execution: ``workers``, ``scheduler``, ``checkpoints`` and ``progress``, as for `monte_carlo`.

    Returns:
        A Dataset over ``(scheme, antennas, snr_db, user)``. It holds ``sinr_db`` and ``sir_db``, each with the 95 %
        interval ``…_low`` to ``…_high``, and the mean ``signal``, ``isi``, ``ici``, ``inter_user`` and ``noise``.
    """
    grid, channels = _Grid.checked(schemes, scenario, antennas, snr_db)
    size, band = grid.scenario.bank.subcarriers, grid.band
    if subcarrier is None:
        subcarrier = size // 2 if channels is None else well_inside(band, size)
    covered(band, size, subcarrier := integer("subcarrier", subcarrier, 0, size - 1))
    if any(isinstance(scheme, CPOFDM) for scheme in grid.schemes.values()):
        raise InputError("CP-OFDM is simulated with waveforms only; use sweep_mse")
    if choice("link", link, ("uplink", "downlink")) == "downlink" and grid.scenario.neighbours_db:
        raise InputError("the downlink is modelled for one cell; leave neighbours_db empty")
    trial = partial(_sinr_trial, grid, subcarrier, link)
    moments = monte_carlo(trial, _trials(trials, channels, 100), seed, items=channels, **execution)
    if not moments.mean[..., 0].all():
        raise InputError("a scheme lets no signal through for some user, so there is no SINR")
    variables = _interval("sinr_db", *moments.ratio_db([1, 0, 0, 0, 0], [0, 1, 1, 1, 1]))
    variables |= _interval("sir_db", *moments.ratio_db([1, 0, 0, 0, 0], [0, 1, 1, 1, 0]))
    variables |= dict(zip(POWERS, np.moveaxis(moments.mean, -1, 0), strict=True))
    results = grid.dataset(variables, moments, seed, user=np.arange(len(grid.scenario.users)))
    profiles = [profile.name for profile in grid.scenario.users]
    return results.assign_coords(profile=("user", profiles)).assign_attrs(subcarrier=subcarrier, link=link)


def sweep_mse(
    schemes: Schemes,
    scenario: Scenario | None = None,
    *,
    antennas: ArrayLike | None = None,
    snr_db: ArrayLike = 10.0,
    symbols: int = 96,
    order: int = 16,
    trials: int | None = None,
    seed: int = 0,
    **execution: Unpack[Execution],
) -> xr.Dataset:
    """The mean squared error and bit error rate of real waveforms, one `Frame` for each channel draw.

    `symbols` and `order` are as for `Frame`, and the other arguments as for `sweep_sinr`, but 10 channels are drawn
    by default. `CPOFDM` may be a scheme.

    Returns:
        A Dataset over ``(scheme, antennas, snr_db)``. It holds ``mse_db`` and ``ber``, averaged over all users and
        subcarriers, each with the 95 % interval ``…_low`` to ``…_high``.
    """
    grid, channels = _Grid.checked(schemes, scenario, antennas, snr_db)
    symbols, order = plain(symbols), plain(order)
    trial = partial(_mse_trial, grid, symbols, order)
    moments = monte_carlo(trial, _trials(trials, channels, 10), seed, items=channels, **execution)
    variables = _interval("mse_db", *moments.ratio_db([1, 0]))
    errors = _interval("ber", moments.mean[..., 1], moments.margin([0, 1]))
    variables |= {name: values.clip(0, 1) for name, values in errors.items()}
    return grid.dataset(variables, moments, seed).assign_attrs(symbols=symbols, order=order)


@dataclass(frozen=True)
class _Grid:
    """The points of a sweep."""

    schemes: dict[str, Any]
    scenario: Scenario
    band: Band
    antennas: list[int]
    snr_db: list[float]

    @classmethod
    def checked(
        cls, schemes: Schemes, scenario: Scenario | None, antennas: ArrayLike | None, snr_db: ArrayLike
    ) -> tuple[_Grid, Array | None]:
        """The grid, which goes to every worker, and apart from it the scenario's own channels."""
        if not isinstance(scenario := scenario or Scenario(), Scenario):
            raise InputError(f"scenario must be a Scenario, not {scenario!r}")
        channels = None if scenario.channels is None else np.asarray(scenario.channels)
        most = MAX_ANTENNAS if channels is None else channels.shape[1]
        if antennas is None:
            antennas = 16 if channels is None else most
        if isinstance(schemes, Mapping):
            labels, listed = [str(label) for label in schemes], list(schemes.values())
        else:
            listed = list(schemes) if isinstance(schemes, Iterable) else [schemes]
            labels = labels_of(listed)
        sizes = [integer("antennas", size, 1, most) for size in np.ravel(antennas).tolist()]
        levels = [number("snr_db", level, -300, 300) for level in np.ravel(snr_db).tolist()]
        for name, values in (("schemes", labels), ("antennas", sizes), ("snr_db", levels)):
            if not values or len(set(values)) < len(values):
                remedy = "; a dictionary gives schemes their own labels" if name == "schemes" else ""
                raise InputError(f"{name} must hold at least one value and none twice, not {values}{remedy}")
        fits_memory("a frequency response", (max(sizes), len(scenario.users), scenario.bank.subcarriers))
        grid = cls(
            dict(zip(labels, listed, strict=True)),
            without_channels(scenario),
            band_of(scenario.channels),
            sizes,
            levels,
        )
        return grid, None if channels is None else channels[:, : max(sizes)]

    def channel(self, seed: int, given: Array | None) -> Array:
        """A trial's channel at the largest array."""
        return self.scenario.draw(max(self.antennas), seed) if given is None else check_channel(given)

    def designs(self, h: Array, seed: int, subcarrier: int | None) -> Iterable[tuple[int, list[int], Any]]:
        """Yield each scheme's index, the SNR indices that one design serves, and that design."""
        scenario, everything = self.scenario, list(range(len(self.snr_db)))
        # In a reader's set, the users may stand elsewhere in each realisation, so each has its own profiles.
        profiles = measured_profiles(h[None]) if isinstance(scenario.users, MeasuredProfiles) else scenario.users
        for k, snr_db in enumerate(self.snr_db):
            if k == 0 or scenario.pilots:
                known = read_only(with_band(scenario.known(h, snr_db, seed), self.band))
            for i, scheme in enumerate(self.schemes.values()):
                anew = depends_on_snr(scheme) or scenario.pilots
                if anew or k == 0:
                    context = {"snr_db": snr_db, "subcarrier": subcarrier, "profiles": profiles}
                    # CP-OFDM's prefix is checked by the frame, against the true channel and not an estimate.
                    with held_warnings() if isinstance(scheme, CPOFDM) else nullcontext():
                        equalizer = design(scheme, scenario.bank, known, **context)
                    yield i, [k] if anew else everything, equalizer

    def empty(self, *last: int) -> Array:
        return np.empty((len(self.schemes), len(self.antennas), len(self.snr_db), *last))

    def dataset(self, variables: dict[str, Array], moments: Moments, seed: int, **more: Array) -> xr.Dataset:
        import xarray as xr  # it takes a second to load, which workers and `fbmc evaluate` are spared

        coords = {"scheme": list(self.schemes), "antennas": self.antennas, "snr_db": self.snr_db, **more}
        attrs = {
            "trials": moments.count,
            "seed": plain(seed),
            "confidence": CONFIDENCE,
            "bank": repr(self.scenario.bank),
        }
        return xr.Dataset({name: (tuple(coords), values) for name, values in variables.items()}, coords, attrs)


def _sinr_trial(grid: _Grid, subcarrier: int, link: str, rng: np.random.Generator, given: Array | None = None) -> Array:
    channel_seed, pilot_seed, _ = rng.integers(2**63, size=3).tolist()
    largest = grid.channel(channel_seed, given)
    out = grid.empty(len(grid.scenario.users), len(POWERS))
    for j, antennas in enumerate(grid.antennas):
        h = largest[:antennas]
        for i, served, equalizer in grid.designs(h, pilot_seed, subcarrier if link == "uplink" else None):
            p: LinkPowers
            if link == "uplink":
                p = link_powers(equalizer, h, subcarrier)
            else:
                p = downlink_powers(Precoder(equalizer), h, subcarrier)
            for k in served:
                out[i, j, k] = np.transpose([p.signal, p.isi, p.ici, p.inter_user, p.noise(grid.snr_db[k])])
    return out


def _mse_trial(grid: _Grid, symbols: int, order: int, rng: np.random.Generator, given: Array | None = None) -> Array:
    channel_seed, pilot_seed, frame_seed = rng.integers(2**63, size=3).tolist()
    largest = grid.channel(channel_seed, given)
    out = grid.empty(2)
    for j, antennas in enumerate(grid.antennas):
        h = with_band(largest[:antennas], grid.band)
        frame = Frame(grid.scenario.bank, h, frame_seed, symbols=symbols, order=order)
        for i, served, equalizer in grid.designs(frame.h, pilot_seed, None):
            at = at_any_snr(frame, equalizer) if len(served) > 1 else partial(frame.estimates, equalizer)
            for k in served:
                estimates = at(grid.snr_db[k])
                out[i, j, k] = frame.mse(estimates).mean(), frame.bit_error_rate(estimates).mean()
    return out


def _trials(trials: int | None, channels: Array | None, default: int) -> int:
    if channels is None:
        return default if trials is None else trials
    return len(channels) if trials is None else integer("trials, one for each realisation,", trials, 1, len(channels))


def _interval(name: str, value: Array, margin: Array) -> dict[str, Array]:
    return {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}
