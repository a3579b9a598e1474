"""Multi-tap equalization with the paper's two-step decimation."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..equalizers.equalizer import Equalizer
from ..equalizers.multitap import FrequencySampling
from ..equalizers.options import tap_spacing, with_taps
from ..waveform.bank import FilterBank


@dataclass(frozen=True)
class FractionalMultiTap(FrequencySampling):
    r"""`MultiTap` with its taps D1 apart. It has two-stage's receiver, but no Stage 1 and no least squares.

    With W(ω) the ZF or MMSE matrix, the taps of subcarrier m solve, at each of `MultiTap`'s L frequencies,

    .. math:: \sum_{k=0}^{L-1} w_m[k]\, e^{-j\omega_i (k - \lfloor L/2 \rfloor) D_1} = W(\omega_i).

    Many taps that lie very close together make these equations almost singular, and are refused.

    Args:
        taps: L.
        decimation: D1, their spacing in samples: M/2 or a divisor of it. By default M/4.
        criterion, timing_offset: As for `SingleTap`.
    """

    decimation: int | None = None

    @property
    def label(self) -> str:
        """The name in results and legends."""
        return self._named(with_taps("Fractional multi-tap", self.taps))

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
        return self._interpolate(given, tap_spacing(bank, self.decimation))
