"""Complex multiplications: the terms of the paper's Table I, each with constant 1."""

from __future__ import annotations

import math

from .._checks import integer
from ..equalizers.stage2 import tap_spacing
from ..extensions.spreading_bank import spreading_terms
from ..waveform.bank import FilterBank
from ..waveform.blocks import BLOCK_RATIO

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
    size, pulse, step = bank.subcarriers, bank.pulse.size, tap_spacing(bank, decimation)
    antennas, users, taps = integer("antennas", antennas), integer("users", users), integer("taps", taps)
    filters = size * users * antennas
    single, fft = filters * users, math.log2(size)
    small, large = sorted((2 * taps * antennas, _INTERFERERS * users))
    grids = (taps + 1) // 2 if taps % 2 else taps  # of M frequencies each; neighbours share them
    interpolations = 0 if taps == 1 else grids + 1 - taps % 2  # one inverse FFT, and an FFT for each new grid
    length = integer("channel_taps", channel_taps)
    one_filter = 4 * length * (math.log2(2 * length) + taps) + taps**3 / 3  # its normal equations, and their solution
    return {
        "Single-tap": single,
        "Single-tap&PDP": single + size**2 * users * (fft + taps),
        "Multi-tap": taps * filters * (users + taps),
        "Two-stage": single + filters * (size * pulse + taps * (pulse + step * taps)) / step,
        "High-rate": single + filters * fft,
        "Two-stage, FFT form": single + filters * (fft + taps * (1 + fft)),
        "Joint MMSE": size * (small**2 * large + small**3 / 3) / 4,  # four real multiplications make a complex one
        "Fractional multi-tap": grids * single + filters * (interpolations * fft + taps**2),
        "Frequency spreading": bank.overlap * (single + filters * fft),
        "Single-tap&FSE": single + filters * (fft + length) + size * users * one_filter,
        "High-rate, overlap-save": single + filters * (fft + BLOCK_RATIO * math.log2(BLOCK_RATIO * size)),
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
    size, step = bank.subcarriers, tap_spacing(bank, decimation)
    antennas, users, taps = integer("antennas", antennas), integer("users", users), integer("taps", taps)
    filters = size * users * antennas
    analysis = bank.pulse.size + size * math.log2(size)
    branches, bins = min(taps, size // 2 // step), bank.pulse.size
    polyphase = branches * antennas * analysis + filters * taps
    despreading = size * users * len(spreading_terms(bank)[0])
    block = BLOCK_RATIO * size
    one_block = (antennas + users) * block * math.log2(block) + block * users * antennas
    symbols_per_block = (block - size) / (size / 2)
    return {
        "Single-tap": antennas * analysis + filters,
        "Single-tap&PDP": antennas * analysis + filters + size * users * taps,
        "Multi-tap": antennas * analysis + filters * taps,
        "Two-stage": polyphase,
        "High-rate": users * analysis + filters * size / 2,
        "Joint MMSE": polyphase,
        "Fractional multi-tap": polyphase,
        "Frequency spreading": antennas * bins * math.log2(bins) + bank.overlap * filters + despreading,
        "Single-tap&FSE": branches * (antennas * analysis + filters) + size * users * taps,
        "High-rate, overlap-save": users * analysis + one_block / symbols_per_block,
    }
