"""The second-order statistics of Stage 1's error ψ[l]: the paper's Appendix B, as printed and exact.

The printed sums run over two subcarriers and two channel taps. Each term depends on the subcarriers through
their distance d and a phase, so one sum collapses to a condition on (l, l') and the other is a single sum over d.
"""

from __future__ import annotations

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from .._arrays import Array, fits_memory
from .._checks import choice, integer, number
from .._errors import InputError
from ..channel.profiles import ProfileLike, load_profiles

FORMS = ("exact", "printed")
_NODES, _WEIGHTS = scipy.special.roots_laguerre(128)


def combiner_correlation(t: ArrayLike, antennas: float) -> Array:
    """E[w_mᴴ w_m'] = t·₂F₁(1, 1; Nr + 1; abs(t)²)/Nr for one user, where t = E[h_m* h_m'] at one antenna."""
    t, antennas = np.asarray(t), number("antennas", antennas, 2)
    return t * _hypergeometric(antennas + 1, np.abs(t) ** 2) / antennas


def error_statistics(
    profile: ProfileLike,
    subcarriers: int,
    antennas: int,
    *,
    form: str = "exact",
    source: ProfileLike | None = None,
    sample_rate: float | str | None = None,
) -> tuple[Array, Array]:
    """The covariance E[ψ[l] ψ*[l']] and the pseudo-covariance E[ψ[l] ψ[l']] under ZF, with Lg = M and α = 1.

    Args:
        profile: The profile of the wanted user u, with at most M/2 + 1 taps and no line of sight.
        subcarriers: M.
        antennas: Nr.
        form: ``"printed"``, the paper's approximation, or ``"exact"``, which holds for a single user.
        source: The profile of another user u', for the crosstalk from u' to u. Printed form only.
        sample_rate: As for `load_profile`.

    Returns:
        Two matrices of shape ``(M + taps − 1, M + taps − 1)``.
    """
    wanted, sender = load_profiles([profile, profile if source is None else source], sample_rate)
    size, q = integer("subcarriers", subcarriers, 4), sender.power
    antennas = integer("antennas", antennas, 2)
    if choice("form", form, FORMS) == "exact" and source is not None:
        raise InputError("the exact statistics are for one user; pass form='printed' with a source")
    if size % 2 or max(len(q), len(wanted.power)) > size // 2 + 1 or wanted.line_of_sight or sender.line_of_sight:
        raise InputError(
            f"the analysis needs an even M and Rayleigh fading with at most M/2 + 1 taps, but M is {size} and "
            f"{sender.name} has {len(q)} taps" + (" and a line of sight" if sender.line_of_sight else "")
        )
    l = np.arange(size + len(q) - 1)
    fits_memory("the error statistics", (len(l), len(l)), 2**25)
    t = np.fft.fft(wanted.power, size).conj()  # τ at each distance d
    if form == "printed" and np.abs(t).min() < 1e-12:
        raise InputError(f"the printed form divides by the spectrum of {wanted.name}, which has a zero")
    partial = np.zeros((len(q) + 1, size), complex)  # partial[k, d] = Σ_{ℓ<k} q[ℓ] exp(−j2πdℓ/M)
    partial[1:] = np.cumsum(q[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(len(q)), np.arange(size)) / size), 0)
    low, high = np.maximum(l - size + 1, 0), np.minimum(l + 1, len(q))  # the taps ℓ that reach ψ[l]: all four cases
    partly = high - low < len(q)  # where all taps do, the error is zero: Case 1

    results = []
    for pseudo in (False, True):
        paired = (np.add.outer(l, l) if pseudo else np.subtract.outer(l, l)) % size == 0
        i, k = np.nonzero(paired & np.outer(partly, partly))
        u1, u2 = partial[high[i]] - partial[low[i]], partial[high[k]] - partial[low[k]]
        start = np.maximum(low[i], low[k])
        both = partial[np.maximum(start, np.minimum(high[i], high[k]))] - partial[start]
        if source is not None:
            terms = 0 * both if pseudo else both / t.conj() / antennas
        else:
            terms = (_exact if form == "exact" else _printed)(t, u1, u2, both, antennas, pseudo)
        matrix = np.zeros((len(l), len(l)), complex)
        matrix[i, k] = (terms * np.exp(2j * np.pi * (np.outer(i - size // 2, np.arange(size)) % size) / size)).mean(1)
        results.append(matrix)
    return results[0], results[1]


def _printed(t: Array, u1: Array, u2: Array, both: Array, antennas: int, pseudo: bool) -> Array:
    s1, s2 = u1[:, :1], u2[:, :1]
    if pseudo:
        return ((u1 * u2.conj() - t.conj() * s1 * u2.conj() - t * u1 * s2) / np.abs(t) ** 2 + s1 * s2) / antennas
    return ((both - s1 * u2 - u1 * s2) / t.conj() + s1 * s2) / antennas


def _exact(t: Array, u1: Array, u2: Array, both: Array, antennas: int, pseudo: bool) -> Array:
    """Regress the taps on the two subcarriers' channels, with weights a and b; the rest is independent of both."""
    s1, s2 = u1[:, :1], u2[:, :1]
    z = np.minimum(np.abs(t) ** 2, 1)
    same = z > 1 - 1e-12  # the two channels are one, so there is nothing to regress on the second
    inverse = np.where(same, 0, 1 / np.where(same, 1, 1 - z))
    b1, a2 = (u1 - t.conj() * s1) * inverse, (u2.conj() - t * s2) * inverse
    if pseudo:
        return b1 * a2 * (1 - z) * (1 - (antennas - 1) / antennas * _hypergeometric(antennas + 1, z))
    squared = t**2 * (antennas / (antennas + 1) * _hypergeometric(antennas + 2, z) - 1)
    return b1 * a2.conj() * squared + combiner_correlation(t, antennas) * (both - (s1 - t * b1) * u2 - b1 * s2)


def _hypergeometric(c: float, z: Array) -> Array:
    """₂F₁(1, 1; c; z) from Euler's integral. SciPy's hyp2f1 loses digits for large c and z near 1."""
    z = np.minimum(z, 1)[..., None]
    return (1 / (1 - z + z * np.exp(-_NODES / (c - 1)))) @ _WEIGHTS
