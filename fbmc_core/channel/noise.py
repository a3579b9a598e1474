"""White noise, and its power at an SNR."""

from __future__ import annotations

import math
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import finite, integer, number, numeric, unwrapped

Seed: TypeAlias = int | np.random.Generator


def generator(rng: Seed) -> np.random.Generator:
    """A generator from a seed, or the generator itself."""
    return np.random.default_rng(integer("a seed", rng, 0) if isinstance(unwrapped(rng), Real) else rng)


def noise_power(snr_db: float) -> float:
    """The noise power per sample at an SNR of `snr_db`, for symbols of unit power."""
    if np.ndim(snr_db) == 0 and snr_db == math.inf:
        return 0.0
    return 10 ** (-number("snr_db", snr_db, -300, 300) / 10)


def noise_powers(snr_db: ArrayLike) -> Array:
    """The same for one SNR or many, with a last axis of length 1 for the users."""
    levels = numeric("snr_db", snr_db)
    return np.reshape([noise_power(level) for level in levels.flat], (*levels.shape, 1))


def complex_normal(rng: Seed, shape: tuple[int, ...]) -> Array:
    """Independent CN(0, 1) values. A longer first axis extends the same draw."""
    return (generator(rng).standard_normal((*shape, 2)) * 0.5**0.5).view(complex)[..., 0]


def add_noise(y: ArrayLike, snr_db: float, rng: Seed) -> Array:
    """Add white noise CN(0, 1/γ) to `y`, of any shape. γ is the paper's SNR, for symbols of unit power."""
    y = finite("y", y)
    return y + noise_power(snr_db) ** 0.5 * complex_normal(rng, y.shape)
