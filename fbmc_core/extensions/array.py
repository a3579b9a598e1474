"""A uniform linear array, whose antennas see each user through scatterers around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg

from .._arrays import Array, read_only
from .._checks import integer, number, settle
from .._errors import InputError

_MAX_ANTENNAS = 2048
_REACH = 8  # standard deviations, beyond which a Gaussian has nothing left


@dataclass(frozen=True)
class LinearArray:
    r"""The local scattering model (Björnson, Hoydis and Sanguinetti, 2017), for `Scenario` and `draw_channel`.

    At every tap of a user, antennas r and r' have the correlation

    .. math:: R_{r,r'} = \mathrm E\big[e^{j 2\pi d (r - r') \sin(\theta + \delta)}\big],
        \qquad \delta \sim \mathcal N(0, \sigma^2).

    A line of sight arrives from θ itself. Unlike independent antennas, a seed gives other draws at another size.

    Args:
        angles_deg: θ for each user, from broadside.
        spreads_deg: σ for each user, or one for all.
        spacing: d, in wavelengths.
    """

    angles_deg: Sequence[float]
    spreads_deg: float | Sequence[float] = 10.0
    spacing: float = 0.5

    def __post_init__(self) -> None:
        angles = tuple(number("angles_deg", angle, -180, 180) for angle in np.ravel(self.angles_deg).tolist())
        spreads = tuple(number("spreads_deg", spread, 0, 180) for spread in np.ravel(self.spreads_deg).tolist())
        if len(spreads) not in (1, len(angles)):
            raise InputError(f"there are {len(spreads)} spreads for {len(angles)} angles; give one, or one for each")
        spreads *= len(angles) // len(spreads) if spreads else 0
        settle(
            self, angles_deg=angles, spreads_deg=spreads, spacing=number("spacing in wavelengths", self.spacing, 0, 10)
        )

    def correlation(self, antennas: int, user: int) -> Array:
        """R for one user, shape ``(antennas, antennas)``."""
        antennas = integer("antennas of a correlated array", antennas, 1, _MAX_ANTENNAS)
        user = integer("user", user, 0, len(self.angles_deg) - 1)
        angle, spread = np.radians([self.angles_deg[user], np.ravel(self.spreads_deg)[user]])
        # An even grid integrates this smooth function exactly, once it resolves the fastest turn of the phase.
        fastest = 2 * np.pi * self.spacing * antennas * spread
        deviations = np.linspace(-_REACH, _REACH, int(_REACH * (fastest + 30 * spread + 10) / 2))
        weights = np.exp(-(deviations**2) / 2)
        steps = 2j * np.pi * self.spacing * np.sin(angle + spread * deviations)
        return scipy.linalg.toeplitz([np.exp(r * steps) @ weights / weights.sum() for r in range(antennas)])

    def correlate(self, h: Array) -> Array:
        return np.stack([root @ h[:, user] for user, root in enumerate(_roots(self, len(h)))], axis=1)

    def steering(self, antennas: int, user: int) -> Array:
        return np.exp(2j * np.pi * self.spacing * np.arange(antennas) * np.sin(np.radians(self.angles_deg[user])))


@lru_cache(maxsize=2)
def _roots(array: LinearArray, antennas: int) -> list[Array]:
    """The Hermitian square roots. They are unique, so a draw does not depend on how the eigenvectors come out."""
    roots = []
    for user in range(len(array.angles_deg)):
        values, vectors = np.linalg.eigh(array.correlation(antennas, user))
        roots.append(read_only(vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.conj().T))
    return roots
