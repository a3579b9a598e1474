"""Prototype filters: unit energy, `overlap * subcarriers` samples, peak at the middle sample."""

import numpy as np
from numpy.polynomial.hermite import hermval

from .._arrays import Array
from .._errors import InputError

# The frequency samples H_1, H_2, ... of the PHYDYAS design, for each overlap.
_PHYDYAS = {
    2: [0.5**0.5],
    3: [0.91143783, 0.41143783],
    4: [0.97195983, 0.5**0.5, 0.23514695],
    8: [0.99932588, 0.98203168, 0.89425129, 0.5**0.5, 0.44756522, 0.18871614, 0.03671221],
}
# The weights of the Hermite polynomials of order 0, 4, 8, ...
_HERMITE = [1.412692577, -3.0145e-3, -8.8041e-6, -2.2611e-9, -4.4570e-15, 1.8633e-16]


def phydyas(subcarriers: int, overlap: int) -> Array:
    """p[l] = 1 + 2 Σ (−1)^k H_k cos(2πkl/κM), before normalising."""
    if overlap not in _PHYDYAS:
        raise InputError(f"the PHYDYAS prototype exists for overlap 2, 3, 4 and 8, not {overlap}")
    k = np.arange(1, overlap)
    angle = 2 * np.pi * np.arange(overlap * subcarriers) / (overlap * subcarriers)
    return 1 + 2 * np.cos(np.outer(angle, k)) @ ((-1.0) ** k * _PHYDYAS[overlap])


def hermite(subcarriers: int, overlap: int) -> Array:
    """p(t) = exp(−2πt²) Σ a_i H_4i(2√π t), with t in symbol periods, before normalising."""
    t = np.arange(overlap * subcarriers) / subcarriers - overlap / 2
    weights = np.zeros(4 * len(_HERMITE))
    weights[::4] = _HERMITE
    return np.exp(-2 * np.pi * t**2) * hermval(2 * np.sqrt(np.pi) * t, weights)


PROTOTYPES = {"phydyas": phydyas, "hermite": hermite}
