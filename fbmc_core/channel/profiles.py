"""Power delay profiles, sampled at the receiver's rate."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory, read_only
from .._checks import finite, hertz, integer, nearest, number, settle
from .._errors import InputError, warn
from .tables import SECONDS, STANDARD, TDL
from .taps import MAX_USERS

SAMPLE_RATE = 7.68e6
MAX_TAPS = 2**16
#: The profiles of the paper's eight users.
PAPER_PROFILES = ("EVA", "EVA", "ETU", "ETU", "PedA", "PedA", "PedB", "PedB")
#: They are asked for a name that is not built in, and give a profile with its file, or None. The package adds CSV's.
PROFILE_READERS: list[Callable[[str, float | str], tuple[Profile, Path] | None]] = []


@dataclass(frozen=True, eq=False)
class Profile:
    """A sampled power delay profile q[l].

    Args:
        power: The mean power of each tap, shape ``(taps,)``. It is scaled to sum to 1.
        lead: The tap at which the first path arrives. The taps before it are the skirt of the sampling filter.
        name: A label.
        line_of_sight: The share of the total power that is a path of fixed magnitude, at tap `lead`.
        sample_rate: The rate of the taps, in hertz. With None, they are taken as they are at any rate.
        measured: Whether it was measured from channels, as those of a `Scenario` with ``channels`` are.
    """

    power: Array
    lead: int = 0
    name: str = "custom"
    line_of_sight: float = 0.0
    sample_rate: float | None = None
    measured: bool = field(default=False, kw_only=True, repr=False)
    # How to sample the same paths at another rate. `replace` leaves it behind, as it may change the taps.
    _sampler: Callable[[float], Profile] | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        power = finite("a profile's power", self.power)
        if power.ndim != 1 or np.iscomplexobj(power) or (power < 0).any() or not power.any():
            raise InputError(f"a profile is one linear power for each tap, none negative and not all zero; not {power}")
        if power.size > MAX_TAPS:
            raise InputError(f"the profile {self.name} has {power.size} taps; the limit is {MAX_TAPS}")
        settle(
            self, power=read_only(power / power.sum(dtype=float)), lead=integer("lead", self.lead, 0, power.size - 1)
        )
        settle(self, line_of_sight=number("line_of_sight", self.line_of_sight, 0, self.power[self.lead] + 1e-12))
        if self.sample_rate is not None:
            settle(self, sample_rate=hertz("sample_rate", self.sample_rate))

    def delayed(self, samples: int) -> Profile:
        """The profile of the same user, transmitting `samples` later."""
        samples = integer("samples", samples, 0, MAX_TAPS)
        return replace(self, power=np.pad(self.power, (samples, 0)), lead=self.lead + samples)

    def _at(self, rate: float) -> Profile:
        if self.sample_rate is None or math.isclose(rate, self.sample_rate, rel_tol=1e-6):
            return self
        if self._sampler is None:
            raise InputError(
                f"the profile {self.name} has taps at {self.sample_rate / 1e6:g} MHz, and no paths to sample again "
                f"at {rate / 1e6:g} MHz; make it at that rate"
            )
        return altered(self._sampler(rate), name=self.name)

    @classmethod
    def from_paths(
        cls, delays: ArrayLike, powers_db: ArrayLike, sample_rate: float | str = SAMPLE_RATE, name: str = "custom"
    ) -> Profile:
        """Sample paths with an ideal low-pass filter: q[lag] = Σ P_k sinc²(t_k − lag).

        `delays` are in seconds and count from the earliest. Lags reach 10/π samples beyond the outer paths;
        end lags where no path's sinc exceeds 1 % of the largest are dropped.
        """
        delays, powers_db = finite("delays", delays), finite("powers_db", powers_db)
        if delays.ndim != 1 or delays.shape != powers_db.shape or delays.size == 0:
            raise InputError(f"give one power for each delay, not shapes {powers_db.shape} and {delays.shape}")
        lags, weights = sinc_weights(delays - delays.min(), sample_rate)
        if 0 < np.ptp(delays) * (rate := hertz("sample_rate", sample_rate)) < 0.1:
            slip = f" If the rate is in megahertz, write {rate:g}MHz." if rate < 1e4 else ""
            warn(f"at {rate:g} Hz all paths of {name} fall on one tap, so its channel is flat.{slip}")
        reach = np.abs(weights).max(axis=0)
        first, last = np.flatnonzero(reach > 0.01 * reach.max())[[0, -1]]
        power = 10 ** ((powers_db - powers_db.max()) / 10) @ weights[:, first : last + 1] ** 2
        profile = cls(power, int(-lags[first]), name, sample_rate=rate)
        settle(profile, _sampler=partial(cls.from_paths, delays.copy(), powers_db.copy(), name=name))
        return profile


ProfileLike: TypeAlias = str | os.PathLike[str] | Profile


def sinc_weights(delays: Array, sample_rate: float | str) -> tuple[Array, Array]:
    """The lags that paths with `delays` from 0 up reach, and sinc(t − lag), shape ``(*delays.shape, lags)``."""
    t = delays * (sample_rate := hertz("sample_rate", sample_rate))
    if t.max() > MAX_TAPS:
        raise InputError(
            f"paths spread over {delays.max():g} s are {t.max():.3g} taps at {sample_rate:g} Hz; "
            f"the limit is {MAX_TAPS}. Check the unit of the delays."
        )
    lags = np.arange(math.floor(-10 / math.pi), math.ceil(t.max() + 10 / math.pi) + 1)
    fits_memory("the paths' taps", (t.size, lags.size))
    return lags, np.sinc(t[..., None] - lags)


def load_profile(name: ProfileLike, sample_rate: float | str | None = None) -> Profile:
    """A profile by name or from a file.

    Args:
        name: ``EPA``, ``EVA``, ``ETU``, ``PedA``, ``PedB``, ``VehA``, ``VehB`` or ``flat``; ``TDL-A`` to ``TDL-E`` with
            a delay spread, as in ``TDL-C:300ns``; the path of a CSV file, with such a spread if its delays are
            normalised; or a `Profile`.
        sample_rate: In hertz, or as text such as ``"30.72MHz"``. A `Profile` that was made at another rate is
            sampled again. If no rate is given, it keeps its own, and names are sampled at 7.68 MHz.
    """
    return load_profiles([name], sample_rate)[0]


def load_profiles(
    names: ProfileLike | Iterable[ProfileLike], sample_rate: float | str | None = None
) -> tuple[Profile, ...]:
    """One profile for each user, all at one rate. A single name means a single user."""
    listed = list_profiles(names)
    if sample_rate is None and len(own := _own_rates(listed)) > 1:
        rates = " and ".join(f"{rate / 1e6:g}" for rate in own)
        warn(f"the profiles were sampled at {rates} MHz, and their taps are used as they are; give one sample_rate")
    rate = common_rate(listed, sample_rate)
    found: list[tuple[Profile, Path | None]] = []
    for name in listed:
        if isinstance(name, Profile):
            found.append((name if sample_rate is None else name._at(rate), None))
        else:
            found.append(_look_up(name, rate))
    return _told_apart(*zip(*found, strict=True))


def _look_up(name: object, sample_rate: float) -> tuple[Profile, Path | None]:
    """A built-in profile, or else a reader's with its file."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a profile is a name, a CSV file or a Profile, not {name!r}")
    text = os.fspath(name)
    model, _, spread = text.partition(":")
    known = {_plain(key): key for key in (*STANDARD, *TDL, "flat")}
    key = known.get(_plain(model), "")
    if key in TDL:
        return _tdl(key, spread, sample_rate), None
    if key and not spread:
        delays, powers_db = STANDARD.get(key, ([0], [0]))
        return Profile.from_paths(np.array(delays) * 1e-9, powers_db, sample_rate, key), None
    for read in PROFILE_READERS:
        if found := read(text, sample_rate):
            return found
    raise InputError(
        f"{text!r} is neither a file nor a known profile ({', '.join(known.values())}).{nearest(model, known.values())}"
    )


def _told_apart(given: Iterable[Profile], files: Sequence[Path | None]) -> tuple[Profile, ...]:
    """Plots and tables go by name, so different files of one name take more of their paths."""
    profiles = list(given)
    for parts in (2, None):
        namesakes = [(profile.name, file) for profile, file in zip(profiles, files, strict=True)]
        for index, (name, file) in enumerate(namesakes):
            if file and any(other == name and elsewhere != file for other, elsewhere in namesakes):
                longer = Path(*file.parts[-parts:]).with_suffix("") if parts else file
                profiles[index] = altered(profiles[index], name=longer.as_posix())
    return tuple(profiles)


def list_profiles(names: ProfileLike | Iterable[ProfileLike]) -> list[ProfileLike]:
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not listed:
        raise InputError("profiles is empty; give one profile for each user")
    if len(listed) > MAX_USERS:
        raise InputError(f"there are {len(listed)} profiles, one for each user; the limit is {MAX_USERS}")
    return listed


def common_rate(profiles: Iterable[ProfileLike], sample_rate: float | str | None) -> float:
    """The rate that was asked for, or else the one that the profiles bring with them, or else the paper's."""
    if sample_rate is not None:
        return hertz("sample_rate", sample_rate)
    return next(iter(_own_rates(profiles)), SAMPLE_RATE)


def _own_rates(profiles: Iterable[ProfileLike]) -> list[float]:
    return list(dict.fromkeys(one.sample_rate for one in profiles if isinstance(one, Profile) and one.sample_rate))


def altered(profile: Profile, **labels: object) -> Profile:
    """A copy with the same taps. Unlike `replace`, it can still be sampled at another rate."""
    settle(other := copy(profile), **labels)
    return other


def all_measured(profiles: Iterable[ProfileLike]) -> bool:
    return all(isinstance(one, Profile) and one.measured for one in profiles)


def stack_powers(profiles: Iterable[Profile]) -> Array:
    """The users' tap powers side by side, padded with zeros, shape ``(users, taps)``."""
    powers = [profile.power for profile in profiles]
    stack = np.zeros((len(powers), max(map(len, powers))))
    for row, power in zip(stack, powers, strict=True):
        row[: len(power)] = power
    return stack


def _plain(name: str) -> str:
    return re.sub(r"[-_. ]", "", name).lower()


def spread_in_seconds(model: str, spread: str) -> float:
    match = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d+)?)\s*(ns|us|µs|ms|s)?", spread.strip().lower())
    if not match:
        raise InputError(f"{model} needs a delay spread, as in {model}:300ns" + (f"; not {spread!r}" if spread else ""))
    return float(match[1]) * SECONDS[match[2] or "s"]


def _tdl(model: str, spread: str, sample_rate: float) -> Profile:
    seconds = spread_in_seconds(model, spread)
    delays, powers_db = np.array(TDL[model])
    profile = Profile.from_paths(delays * seconds, powers_db, sample_rate, f"{model}:{seconds * 1e9:g}ns")
    if model not in ("TDL-D", "TDL-E"):
        return profile
    # The line of sight falls on a sample, so it is a share of that one tap.
    at_lead = 10 ** (powers_db / 10) * np.sinc(delays * seconds * sample_rate) ** 2
    profile = replace(profile, line_of_sight=float(profile.power[profile.lead] * at_lead[0] / at_lead.sum()))
    settle(profile, _sampler=partial(_tdl, model, spread))
    return profile
