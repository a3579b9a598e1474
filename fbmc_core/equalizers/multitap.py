"""Multi-tap equalizers by frequency sampling: a few taps that meet the ZF or MMSE matrix at as many frequencies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._errors import InputError
from ..waveform.bank import FilterBank
from ..waveform.transmux import to_baseband
from .combining import combiners_at, combiners_on_grid
from .equalizer import Equalizer
from .options import DesignInput, TappedScheme, with_taps

_MAX_CONDITION = 1e7  # the noise power is quadratic in the taps, so rounding grows with the square of this


class FrequencySampling(TappedScheme):
    """The design of multi-tap, for taps at any spacing."""

    def _interpolate(self, given: DesignInput, spacing: int) -> Equalizer:
        given, bank, taps = given.no_longer_than_bank(), given.bank, self.taps
        given.check_room(taps)
        steps = 2 * np.arange(taps) - (taps - 1)  # the frequencies, in units of 1/(L + 1) subcarrier spacings
        delays = spacing * (np.arange(taps) - taps // 2)
        equations = np.exp(-2j * np.pi * np.outer(steps / (taps + 1), delays) / bank.subcarriers)
        if np.linalg.cond(equations) > _MAX_CONDITION:
            raise InputError(
                f"{taps} taps that are only {spacing} of {bank.subcarriers} samples apart cannot be told from one "
                "another within a subcarrier; use fewer taps or a larger decimation"
            )
        if given.subcarrier is None:
            targets = self._shared_matrices(given, steps)
        else:
            targets = combiners_at(given, (given.subcarrier + steps / (taps + 1)) / bank.subcarriers)[:, None]
        w = np.tensordot(np.linalg.inv(equations), targets, 1).transpose(1, 2, 3, 0)
        w *= to_baseband(bank, -delays, given.subcarriers)[:, None, None]
        return Equalizer(bank, w, spacing, given.timing - int(delays[0]), given.subcarrier, active=given.active)

    def _shared_matrices(self, given: DesignInput, steps: Array) -> Array:
        """The matrices ``(taps, subcarriers, users, antennas)``. Neighbours share some, so five taps need 3M."""
        whole, parts = np.divmod(steps, self.taps + 1)
        grids = {part: combiners_on_grid(given, given.bank.subcarriers, part / (self.taps + 1)) for part in set(parts)}
        return np.stack([np.roll(grids[part], -shift, axis=0) for shift, part in zip(whole, parts, strict=True)])


@dataclass(frozen=True)
class MultiTap(FrequencySampling):
    """L centred taps, M/2 apart, that meet the ZF or MMSE matrix at L frequencies of each subcarrier.

    The frequencies are 2πm/M + (4π/M)·i/(L + 1), for i = −(L − 1)/2 … (L − 1)/2. It is a reconstruction of the
    equalizer of Ihalainen et al. (2011), from the paper's account of it.

    Args:
        taps: L.
        criterion, timing_offset: As for `SingleTap`.
    """

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named(with_taps("Multi-tap", self.taps))

    def design(
        self,
        bank: FilterBank,
        h: ArrayLike,
        *,
        snr_db: float | None = None,
        subcarrier: int | None = None,
        active: ArrayLike | None = None,
    ) -> Equalizer:
        """Design for the channel ``(antennas, users, taps)``, on all subcarriers or on the one given."""
        given = self._design_input(bank, h, snr_db, subcarrier, active)
        return self._interpolate(given, bank.subcarriers // 2)
