"""Complex multiplications: the terms of the paper's Table I, each with constant 1."""

import math

from .._checks import integer
from ..equalizers.stage2 import tap_spacing
from ..waveform.bank import FilterBank

_INTERFERERS = 40  # three subcarriers by about thirteen symbols


def design_multiplications(
    bank: FilterBank, antennas: int, users: int, taps: int = 5, decimation: int | None = None
) -> dict[str, float]:
    """The cost of computing the coefficients of all subcarriers, for each scheme, with Lg = M.

    The first four entries are the paper's table. ``"High-rate"`` is Stage 1 with its inverse FFT, and
    ``"Two-stage, FFT form"`` adds one weighting and one FFT for each tap. ``"Joint MMSE"`` is an estimate:
    the normal equations and their factorisation, for 40 interfering real symbols a user.
    """
    size, pulse, step = bank.subcarriers, bank.pulse.size, tap_spacing(bank, decimation)
    filters, taps = size * integer("users", users) * integer("antennas", antennas), integer("taps", taps)
    single, fft = filters * users, math.log2(size)
    small, large = sorted((2 * taps * antennas, _INTERFERERS * users))
    return {
        "Single-tap": single,
        "Single-tap&PDP": single + size**2 * users * (fft + taps),
        "Multi-tap": taps * filters * (users + taps),
        "Two-stage": single + filters * (size * pulse + taps * (pulse + step * taps)) / step,
        "High-rate": single + filters * fft,
        "Two-stage, FFT form": single + filters * (fft + taps * (1 + fft)),
        "Joint MMSE": size * (small**2 * large + small**3 / 3) / 4,  # four real multiplications make a complex one
    }


def receive_multiplications(
    bank: FilterBank, antennas: int, users: int, taps: int = 5, decimation: int | None = None
) -> dict[str, float]:
    """The cost of receiving one OQAM symbol on all subcarriers for all users, counted in the same way.

    An analysis bank costs κM + M·log2(M) per output. Two-stage runs one for each polyphase branch.
    The high-rate filter is counted as a direct convolution.
    """
    size, step = bank.subcarriers, tap_spacing(bank, decimation)
    filters, taps = size * integer("users", users) * integer("antennas", antennas), integer("taps", taps)
    analysis = bank.pulse.size + size * math.log2(size)
    polyphase = min(taps, size // 2 // step) * antennas * analysis + filters * taps
    return {
        "Single-tap": antennas * analysis + filters,
        "Single-tap&PDP": antennas * analysis + filters + size * users * taps,
        "Multi-tap": antennas * analysis + filters * taps,
        "Two-stage": polyphase,
        "High-rate": users * analysis + filters * size / 2,
        "Joint MMSE": polyphase,
    }
