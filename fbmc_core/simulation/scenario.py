"""The setting of an experiment: the bank, the users, and what the base station knows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, InputError, integer, number, plain, settle
from ..channel.band import band_of, with_band
from ..channel.estimation import estimate_channel
from ..channel.fading import draw_channel
from ..channel.profiles import (
    PAPER_PROFILES,
    SAMPLE_RATE,
    Profile,
    ProfileLike,
    common_rate,
    list_profiles,
    load_profiles,
)
from ..channel.sets import MeasuredProfiles, aligned_set, check_set, measured_profiles
from ..channel.taps import MAX_USERS
from ..waveform.bank import FilterBank


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """The defaults are the paper's Table II, with perfect channel knowledge and one cell.

    Args:
        bank: The filter bank.
        profiles: One profile for each user, in any form that `load_profile` takes.
        sample_rate: In hertz, or as text such as ``"30.72MHz"``. By default that of the profiles, or 7.68 MHz.
        pilots: If given, equalizers are designed for `estimate_channel`'s estimate from this many pilots.
        estimate_taps: If given, that estimate is cut to this many taps.
        neighbours_db: The large-scale gain of each neighbouring cell, whose users have the same profiles.
        reuse_pilots: Whether those cells send the same pilots, which adds their channels to the estimate.
        channels: Your own realisations ``(realisations, antennas, users, taps)``, in place of `profiles`. A sweep
            takes each once, in order, and fewer antennas means the first ones. The array is not copied.
    """

    bank: FilterBank = field(default_factory=FilterBank)
    profiles: ProfileLike | Iterable[ProfileLike] = PAPER_PROFILES
    sample_rate: float | str = SAMPLE_RATE
    pilots: int | None = None
    estimate_taps: int | None = None
    neighbours_db: Sequence[float] = ()
    reuse_pilots: bool = True
    channels: ArrayLike | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.bank, FilterBank):
            raise InputError(f"bank must be a FilterBank, not {self.bank!r}")
        listed = list_profiles(self.profiles)
        settle(self, sample_rate=common_rate(listed, self.sample_rate))
        if self.channels is None:
            settle(self, profiles=load_profiles(listed, self.sample_rate))
        elif self.profiles is not PAPER_PROFILES and not isinstance(self.profiles, MeasuredProfiles):
            raise InputError("give channels or profiles, not both: the channels' own profiles are measured")
        elif np.size(self.neighbours_db):
            raise InputError("neighbouring cells are drawn from profiles, so they cannot go with channels")
        else:
            settle(self, channels=with_band(check_set(self.channels), band_of(self.channels)))
            settle(self, profiles=measured_profiles(np.asarray(self.channels)))
        gains = tuple(number("neighbours_db", gain, -300, 100) for gain in np.ravel(self.neighbours_db).tolist())
        settle(self, neighbours_db=gains)
        if (total := len(self.users) * (1 + len(gains))) > MAX_USERS:
            raise InputError(f"all cells together have {total} users; the limit is {MAX_USERS}")
        if self.pilots is not None:
            settle(self, pilots=integer("pilots", self.pilots), estimate_taps=plain(self.estimate_taps))
        elif self.estimate_taps is not None:
            raise InputError("estimate_taps cuts a channel estimate, so it needs pilots too")

    @property
    def users(self) -> tuple[Profile, ...]:
        """The sampled profile of each user of the cell. Those of `channels` are measured, and named by number."""
        return cast(tuple[Profile, ...], self.profiles)

    def aligned(self) -> tuple[Scenario, int]:
        """The same cell, with each user sending so much later that all mean delays fall on one tap.

        Returns:
            That scenario, and the tap: the ``timing_offset`` for every scheme in it.
        """
        if self.channels is not None:
            channels, tap = aligned_set(np.asanyarray(self.channels))
            return replace(self, channels=with_band(channels, band_of(self.channels))), tap
        means = [round(float(np.arange(len(user.power)) @ user.power)) for user in self.users]
        delayed = [user.delayed(max(means) - mean) for user, mean in zip(self.users, means, strict=True)]
        return replace(self, profiles=delayed), max(means)

    def draw(self, antennas: int, seed: int) -> Array:
        """The true channel, ``(antennas, cells · users, taps)``, with the cell's own users first."""
        if self.channels is not None:
            raise InputError("this scenario has channels of its own; take them from scenario.channels")
        cells = [
            10 ** (gain / 20) * draw_channel(self.users, antennas, np.random.default_rng([plain(seed), cell]))
            for cell, gain in enumerate((0.0, *self.neighbours_db))
        ]
        return np.concatenate(cells, axis=1)

    def known(self, h: Array, snr_db: float, seed: int) -> Array:
        """What the base station takes for its own users' channel, ``(antennas, users, taps)``."""
        cells = h.reshape(len(h), -1, len(self.users), h.shape[2])
        heard = cells.sum(axis=1) if self.reuse_pilots else cells[:, 0].copy()
        if self.pilots is None:
            return heard
        return estimate_channel(heard, self.bank.subcarriers, snr_db, seed, pilots=self.pilots, taps=self.estimate_taps)


def without_channels(scenario: Scenario) -> Scenario:
    """What a trial needs beside its own realisation."""
    light = copy(scenario)
    settle(light, channels=None)
    return light
