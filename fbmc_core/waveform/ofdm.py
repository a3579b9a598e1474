"""CP-OFDM with a unitary DFT. Its power per sample is that of FBMC, and the prefix's energy comes on top."""

from __future__ import annotations

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import finite, integer
from .._errors import InputError


def ofdm_modulate(symbols: ArrayLike, prefix: int) -> Array:
    """Complex symbols ``(..., subcarriers, n)`` to the waveform ``(..., n·(subcarriers + prefix))``."""
    symbols = finite("symbols", symbols)
    if symbols.ndim < 2:
        raise InputError(f"symbols must have shape (..., subcarriers, symbols), not {symbols.shape}")
    size = symbols.shape[-2]
    blocks = scipy.fft.ifft(symbols.swapaxes(-1, -2), norm="ortho")
    extended = np.concatenate([blocks[..., size - integer("prefix", prefix, 0, size) :], blocks], axis=-1)
    return extended.reshape(*symbols.shape[:-2], -1)


def ofdm_demodulate(y: ArrayLike, subcarriers: int, prefix: int, symbols: int) -> Array:
    """A waveform ``(..., samples)`` to complex subcarrier values ``(..., subcarriers, symbols)``."""
    y = np.atleast_1d(finite("y", y))
    subcarriers, symbols = integer("subcarriers", subcarriers), integer("symbols", symbols)
    prefix = integer("prefix", prefix, 0, subcarriers)
    period = subcarriers + prefix
    if y.shape[-1] < symbols * period:
        raise InputError(f"{symbols} OFDM symbols take {symbols * period} samples, but y has shape {y.shape}")
    blocks = y[..., : symbols * period].reshape(*y.shape[:-1], symbols, period)[..., prefix:]
    return scipy.fft.fft(blocks, norm="ortho").swapaxes(-1, -2)
