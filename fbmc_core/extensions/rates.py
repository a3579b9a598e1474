"""What an SINR or a frame of estimates is worth in bits."""

from __future__ import annotations

import math

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from .._arrays import Array, cache_batches
from .._checks import finite
from ..waveform.qam import pam_levels

_VARIANCE_SYMBOLS = 96  # the least number of errors from which a decoder takes their variance
_LEAST_EXPONENT = -500  # an error of 32 standard deviations; further out, the exponential is slow


def achievable_rate(estimates: Array, sent: Array, bits: Array, order: int) -> Array:
    """Each user's bits for a QAM symbol, from real symbols ``(users, subcarriers, symbols)`` and their `bits`."""
    from scipy.ndimage import uniform_filter1d  # it is slow to load

    scale = np.sum(estimates * sent, axis=(1, 2), keepdims=True) / np.sum(sent**2, axis=(1, 2), keepdims=True)
    received = estimates / np.where(scale == 0, 1, scale)
    variance = np.mean((received - sent) ** 2, axis=2, keepdims=True)
    variance = uniform_filter1d(variance, math.ceil(_VARIANCE_SYMBOLS / sent.shape[2]), axis=1)
    return np.maximum(2 * bitwise_information(received, bits, variance, order).mean(axis=(1, 2)), 0)


def bitwise_information(received: Array, bits: Array, variance: Array, order: int) -> Array:
    """Σ (1 + log2 P(bit as sent | received)) over the bits of each real symbol ``(..., n)``, under Gaussian errors."""
    width, unit = pam_levels(order)
    level = np.arange(2**width)
    positions = unit * (2 * level - level[-1])
    ones = ((level ^ (level >> 1)) >> np.arange(width)[::-1, None]) & 1  # for each bit, the levels that have it set
    by_bit_value = np.vstack([1 - ones, ones]).astype(float)
    values, bits = received.ravel(), bits.reshape(-1, width).T
    sharpness = 0.5 / np.maximum(np.broadcast_to(variance, received.shape), 1e-30).ravel()
    information = np.empty(len(values))
    for some in cache_batches(len(values), len(level)):
        exponent = (values[some] - positions[:, None]) ** 2
        exponent -= exponent.min(axis=0)
        exponent *= -sharpness[some]
        exponent.clip(_LEAST_EXPONENT, 0, out=exponent)
        likelihood = np.exp(exponent, out=exponent)
        if_zero, if_one = (by_bit_value @ likelihood).reshape(2, width, -1)
        as_sent = np.where(bits[:, some], if_one, if_zero) / (if_zero + if_one)
        information[some] = width + np.log2(as_sent).sum(axis=0)
    return information.reshape(received.shape)


def qam_bit_error_rate(order: int, sinr_db: ArrayLike) -> Array:
    """The exact bit error rate of Gray-coded square QAM in Gaussian noise, at the SINR of one real symbol."""
    width, unit = pam_levels(order)
    level = np.arange(2**width)
    gray = level ^ (level >> 1)
    wrong_bits = np.bitwise_count(gray[:, None] ^ gray)
    steps = np.abs(level[:, None] - level)
    distance = unit * 10 ** (finite("sinr_db", sinr_db).astype(float)[..., None, None] / 20)
    # Decided for level j: beyond its near edge, and not beyond its far edge unless it is an outer level.
    beyond_far = scipy.special.ndtr(-(2 * steps + 1) * distance) * ((level > 0) & (level < level[-1]))
    decided = scipy.special.ndtr(-(2 * steps - 1) * distance) - beyond_far
    return (decided * wrong_bits).sum(axis=(-2, -1)) / (width * 2**width)
