"""The ZF and MMSE matrices at each frequency, from which every scheme of the paper starts."""

import numpy as np

from .._arrays import Array, cache_batches
from .._errors import InputError
from ..channel.taps import frequency_response, user_gains
from .options import DesignInput

_MAX_CONDITION = 1e12  # of the Gram matrix; beyond it fewer than four digits of the inverse are right


def combiners_on_grid(given: DesignInput, bins: int, shift: float = 0.0) -> Array:
    """The matrices at the frequencies 2π(k + `shift`)/`bins`, shape ``(bins, users, antennas)``."""
    return combine(given, frequency_response(given.h, bins, given.timing, shift))


def combiners_at(given: DesignInput, frequencies: Array) -> Array:
    """The matrices at a few frequencies, in cycles per sample, shape ``(frequencies, users, antennas)``."""
    lags = np.arange(given.h.shape[2]) - given.timing
    waves = np.exp(-2j * np.pi * np.outer(lags, frequencies))
    response = np.tensordot(given.h, waves, 1)
    return combine(given, response.T.copy())


def combiners_at_centres(given: DesignInput) -> Array:
    """The matrices at the centres of the subcarriers to design for, ``(subcarriers, users, antennas)``."""
    if given.subcarrier is None:
        return combiners_on_grid(given, given.bank.subcarriers)
    return combiners_at(given, given.subcarriers / given.bank.subcarriers)


def combine(given: DesignInput, response: Array) -> Array:
    """(HᴴH + λI)⁻¹Hᴴ at each frequency: the paper's Eqs. (5) and (6), without their delay.

    `response` holds Hᵀ, shape ``(frequencies, users, antennas)``, and the result takes its place.
    """
    _, users, antennas = response.shape
    scale = _gram_scale(given)
    for some in cache_batches(len(response), 2 * users * antennas):
        channel = response[some].swapaxes(1, 2)
        adjoint = response[some].conj()
        gram = adjoint @ channel + given.regularizer * np.eye(users)
        np.matmul(_inverse(gram, scale), adjoint, out=response[some])
    return response


def _gram_scale(given: DesignInput) -> Array:
    """The usual size of the Gram matrix's diagonal, against which an inverse counts as too large."""
    antennas, users, _ = given.h.shape
    if users > antennas and given.regularizer == 0:
        raise InputError(
            f"ZF cannot separate {users} users with {antennas} antennas: use at least {users} antennas, or the MMSE "
            f"criterion. If the axes of shape {given.h.shape} are swapped, put them in the order "
            "(antennas, users, taps)."
        )
    return antennas * user_gains(given.h) + given.regularizer


def _inverse(gram: Array, scale: Array) -> Array:
    try:
        inverse = np.linalg.inv(gram)
    except np.linalg.LinAlgError:
        raise _rank_deficient(gram, scale) from None
    condition = np.abs(np.einsum("kuu->ku", inverse)) * scale
    if not (condition < _MAX_CONDITION).all():
        raise _rank_deficient(gram, scale)
    return inverse


def _rank_deficient(gram: Array, scale: Array) -> InputError:
    values, vectors = np.linalg.eigh(gram / np.sqrt(np.outer(scale, scale)))
    null = np.abs(vectors[np.argmin(values[:, 0]), :, 0])
    users = ", ".join(str(user) for user in np.flatnonzero(null > 0.1 * null.max()))
    return InputError(
        f"the channel is rank-deficient: at some frequency, user {users} (counting from 0) cannot be told from "
        "the others or from silence. Remove a user, add antennas, or use the MMSE criterion at a moderate SNR."
    )
