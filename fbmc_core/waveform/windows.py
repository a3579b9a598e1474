"""The prototype's window over many frames at once, without copying a sample for each frame that it belongs to.

The pulse is real, so both functions weight real and imaginary parts side by side, as floats.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._arrays import Array

_FLOAT, _COMPLEX = 8, 16  # bytes


def window_and_fold(signals: Array, pulse: Array, subcarriers: int, step: int) -> Array:
    """Σ_k y[nD + kM + l] p[kM + l] for each frame n that fits, shape ``(signals, frames, M)``. D is the `step`."""
    frames = (signals.shape[1] - pulse.size) // step + 1
    weights = np.repeat(pulse, 2).reshape(-1, 2 * subcarriers)
    strides = signals.strides[0], step * _COMPLEX, subcarriers * _COMPLEX, _FLOAT
    windows = as_strided(signals.view(float), (len(signals), frames, *weights.shape), strides)
    return np.einsum("rnkl,kl->rnl", windows, weights, order="C").view(complex)


def repeat_and_window(periods: Array, pulse: Array, step: int) -> Array:
    """Σ_n p[l − nD] u_n[l − nD], where u_n repeats row n of ``(frames, M)`` without end. D is the `step`."""
    frames, subcarriers = periods.shape
    reach = pulse.size // step - 1  # earlier frames that reach into a block of D samples
    padded = np.zeros((frames + 2 * reach, subcarriers), complex)
    padded[reach : reach + frames] = periods
    weights = np.repeat(pulse, 2).reshape(-1, subcarriers // step, 2 * step)
    # terms[b, k, c] is part c of the period that began k·M/D + c blocks before block b.
    row = padded.strides[0]
    strides = row, -row * (subcarriers // step), step * _COMPLEX - row, _FLOAT
    terms = as_strided(padded.view(float)[reach:], (frames + reach, *weights.shape), strides)
    return np.einsum("bkcd,kcd->bd", terms, weights, order="C").view(complex).ravel()
