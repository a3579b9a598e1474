"""The paper's training-based channel estimate."""

from __future__ import annotations

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory
from .._checks import integer
from .coverage import unwrap, wrap
from .noise import Seed, complex_normal, noise_power
from .taps import check_channel, check_length


def estimate_channel(
    h: ArrayLike, subcarriers: int, snr_db: float, rng: Seed, *, pilots: int = 8, taps: int | None = None
) -> Array:
    r"""The linear MMSE estimate of the paper's Section V-C, made on each subcarrier by itself.

    .. math:: \hat H_m = \frac{P_p H_m + Z_m}{P_p + \sigma_z^2}, \quad Z_m \sim \mathcal{CN}(0, P_p\sigma_z^2),
        \quad P_p = 2 P_s L_p.

    Args:
        h: The true channel, ``(antennas, users, taps)``, of unit mean gain.
        subcarriers: M.
        snr_db: γ.
        rng: A seed or a generator.
        pilots: Lp, the training symbols on each subcarrier.
        taps: Keep only this many taps of the estimate, which discards the noise in the others. By default all M.

    Returns:
        The estimate's inverse DFT, ``(antennas, users, taps)``.
    """
    subcarriers = integer("subcarriers", subcarriers)
    h, coverage = unwrap(h)
    h = check_length(check_channel(h), subcarriers, "a subcarrier count", "use subcarriers")
    fits_memory("a channel estimate", (*h.shape[:2], subcarriers))
    kept = subcarriers if taps is None else integer("taps of the estimate", taps, 1, subcarriers)
    noise, pilot = noise_power(snr_db), 2 * integer("pilots", pilots)
    error = np.sqrt(pilot * noise) * complex_normal(rng, (*h.shape[:2], subcarriers))
    estimate = (pilot * scipy.fft.fft(h, subcarriers) + error) / (pilot + noise)
    return wrap(scipy.fft.ifft(estimate)[..., :kept], coverage)
