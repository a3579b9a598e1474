"""Complex multiplications: the terms of the paper's Table I, each with constant 1."""

import math
from typing import NamedTuple


class Sizes(NamedTuple):
    """M, Lf, Nr, Nt, L'g and D1."""

    subcarriers: int
    pulse: int
    antennas: int
    users: int
    taps: int
    decimation: int

    @property
    def filters(self) -> int:
        """One for each subcarrier, user and antenna."""
        return self.subcarriers * self.users * self.antennas

    @property
    def matrices(self) -> int:
        """The cost of M ZF matrices."""
        return self.filters * self.users

    @property
    def bank(self) -> float:
        """The cost of one output of an analysis bank."""
        return self.pulse + self.subcarriers * math.log2(self.subcarriers)

    @property
    def branches(self) -> int:
        """The polyphase branches that hold a tap. Each needs an analysis bank at every antenna."""
        return min(self.taps, self.subcarriers // 2 // self.decimation)


def design_counts(sizes: Sizes) -> dict[str, float]:
    """Table I, then Stage 1 alone, and two-stage with one weighting and one FFT for each tap."""
    size, pulse, _, users, taps, decimation = sizes
    fft = math.log2(size)
    wanted_response = size * pulse / decimation
    fit = taps * (pulse / decimation + taps)
    return {
        "Single-tap": sizes.matrices,
        "Single-tap&PDP": sizes.matrices + size**2 * users * (fft + taps),
        "Multi-tap": taps * sizes.filters * (users + taps),
        "Two-stage": sizes.matrices + sizes.filters * (wanted_response + fit),
        "High-rate": sizes.matrices + sizes.filters * fft,
        "Two-stage, FFT form": sizes.matrices + sizes.filters * (fft + taps * (1 + fft)),
    }


def receive_counts(sizes: Sizes) -> dict[str, float]:
    """For one OQAM symbol on all subcarriers, with Stage 1 as a direct convolution."""
    size, _, antennas, users, taps, _ = sizes
    banks = antennas * sizes.bank
    return {
        "Single-tap": banks + sizes.filters,
        "Single-tap&PDP": banks + sizes.filters + size * users * taps,
        "Multi-tap": banks + sizes.filters * taps,
        "Two-stage": sizes.branches * banks + sizes.filters * taps,
        "High-rate": users * sizes.bank + sizes.filters * size / 2,
    }
