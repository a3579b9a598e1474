"""Complex multiplications of every scheme: the paper's, and the others counted in the same way."""

from __future__ import annotations

import math

from .._checks import integer
from ..analysis.complexity import Sizes, design_counts, receive_counts
from ..equalizers.options import tap_spacing
from ..waveform.bank import FilterBank
from ..waveform.blocks import BLOCK_RATIO
from .spreading_bank import spreading_terms

_INTERFERERS = 40  # three subcarriers by about thirteen symbols


def design_multiplications(
    bank: FilterBank, antennas: int, users: int, taps: int = 5, decimation: int | None = None, channel_taps: int = 47
) -> dict[str, float]:
    """The cost of computing the coefficients of all subcarriers, for each scheme, with Lg = M.

    The first four entries are the paper's table. ``"High-rate"`` is Stage 1 with its inverse FFT, and
    ``"Two-stage, FFT form"`` adds one weighting and one FFT for each tap. ``"Joint MMSE"`` is an estimate:
    the normal equations and their factorisation, for 40 interfering real symbols a user.

    Every scheme starts from the channel at the M subcarriers. The three rivals need it elsewhere too, and pay for the
    FFTs that take it there. Only ``"Single-tap&FSE"`` depends on `channel_taps`, Lh. ``"High-rate, overlap-save"``
    adds the FFTs that take Stage 1's filter to the 4M bins of a block.
    """
    sizes = _checked_sizes(bank, antennas, users, taps, decimation)
    fft = math.log2(sizes.subcarriers)
    to_bins = BLOCK_RATIO * math.log2(BLOCK_RATIO * sizes.subcarriers)
    return design_counts(sizes) | {
        "Joint MMSE": _joint_design(sizes),
        "Fractional multi-tap": _fractional_design(sizes),
        "Frequency spreading": bank.overlap * (sizes.matrices + sizes.filters * fft),
        "Single-tap&FSE": _fse_design(sizes, integer("channel_taps", channel_taps)),
        "High-rate, overlap-save": sizes.matrices + sizes.filters * (fft + to_bins),
    }


def receive_multiplications(
    bank: FilterBank, antennas: int, users: int, taps: int = 5, decimation: int | None = None
) -> dict[str, float]:
    """The cost of receiving one OQAM symbol on all subcarriers for all users, counted in the same way.

    An analysis bank costs κM + M·log2(M) per output. Taps that are D1 apart need one for each polyphase branch.
    Frequency spreading's FFT costs κM·log2(κM). ``"High-rate"`` is Stage 1 as a direct convolution, and
    ``"High-rate, overlap-save"`` as the package runs it: a block of 4M samples serves six symbols, and takes an FFT
    for each antenna, a matrix product for each bin, and an inverse FFT for each user.
    """
    sizes = _checked_sizes(bank, antennas, users, taps, decimation)
    size, bins, antennas, users, taps, _ = sizes
    counts = receive_counts(sizes)
    despreading = size * users * len(spreading_terms(bank)[0])
    block = BLOCK_RATIO * size
    one_block = (antennas + users) * block * math.log2(block) + block * users * antennas
    symbols_per_block = (block - size) / (size / 2)
    return counts | {
        "Joint MMSE": counts["Two-stage"],
        "Fractional multi-tap": counts["Two-stage"],
        "Frequency spreading": antennas * bins * math.log2(bins) + bank.overlap * sizes.filters + despreading,
        "Single-tap&FSE": sizes.branches * counts["Single-tap"] + size * users * taps,
        "High-rate, overlap-save": users * sizes.bank + one_block / symbols_per_block,
    }


def _checked_sizes(bank: FilterBank, antennas: int, users: int, taps: int, decimation: int | None) -> Sizes:
    counts = integer("antennas", antennas), integer("users", users), integer("taps", taps)
    return Sizes(bank.subcarriers, bank.pulse.size, *counts, tap_spacing(bank, decimation))


def _joint_design(sizes: Sizes) -> float:
    small, large = sorted((2 * sizes.taps * sizes.antennas, _INTERFERERS * sizes.users))
    return sizes.subcarriers * (small**2 * large + small**3 / 3) / 4  # four real multiplications make a complex one


def _fractional_design(sizes: Sizes) -> float:
    taps = sizes.taps
    grids = (taps + 1) // 2 if taps % 2 else taps  # of M frequencies each; neighbours share them
    interpolations = 0 if taps == 1 else grids + 1 - taps % 2  # one inverse FFT, and an FFT for each new grid
    return grids * sizes.matrices + sizes.filters * (interpolations * math.log2(sizes.subcarriers) + taps**2)


def _fse_design(sizes: Sizes, channel_taps: int) -> float:
    own_channels = sizes.filters * (math.log2(sizes.subcarriers) + channel_taps)
    normal_equations = 4 * channel_taps * (math.log2(2 * channel_taps) + sizes.taps)
    return sizes.matrices + own_channels + sizes.subcarriers * sizes.users * (normal_equations + sizes.taps**3 / 3)
