"""What an SINR or a frame of estimates is worth in bits."""

from __future__ import annotations

import math

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import finite
from ..waveform.qam import pam_levels

_VARIANCE_SYMBOLS = 96  # the least number of errors from which a decoder takes their variance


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
    ones = ((level ^ (level >> 1))[:, None] >> np.arange(width)[::-1]) & 1  # the bits of each level
    bits, variance = bits.reshape(*received.shape, width), np.maximum(np.broadcast_to(variance, received.shape), 1e-30)
    information = np.empty(received.shape)
    for index in range(len(received)):  # it bounds the memory
        distance = (received[index, ..., None] - unit * (2 * level - level[-1])) ** 2
        likelihood = np.exp((distance.min(axis=-1, keepdims=True) - distance) / (2 * variance[index, ..., None]))
        likelihood /= likelihood.sum(axis=-1, keepdims=True)
        as_sent = np.where(bits[index], likelihood @ ones, likelihood @ (1 - ones))
        information[index] = width + np.log2(np.maximum(as_sent, 1e-300)).sum(axis=-1)
    return information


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
