"""The prototype's window over many frames at once, without copying a sample for each frame that it belongs to.

The pulse is real, so both functions weight real and imaginary parts side by side, as floats.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._arrays import CACHE_VALUES, Array, batches

_FLOAT, _COMPLEX = 8, 16  # bytes


def windowed_and_folded(
    signals: Array, pulse: Array, subcarriers: int, step: int, frames: int, start: int
) -> Iterator[tuple[slice, Array]]:
    """Σ_k y[start + nD + kM + l] p[kM + l] for each frame n, where D is the `step`, and y is 0 beyond its ends.

    It yields a few `signals` at a time, as ``(signals, frames, M)``, in an array that it then uses again.
    """
    span = (frames - 1) * step + pulse.size
    inside = signals[:, max(start, 0) : max(start + span, 0)]
    place = slice(max(-start, 0), max(-start, 0) + inside.shape[1])
    batch = max(1, min(len(signals), CACHE_VALUES // (frames * subcarriers)))
    samples = np.zeros((batch, span), complex)
    folded = np.empty((batch, frames, subcarriers), complex)
    weights = np.repeat(pulse, 2).reshape(-1, 2 * subcarriers)
    strides = span * _COMPLEX, step * _COMPLEX, subcarriers * _COMPLEX, _FLOAT
    windows = as_strided(samples.view(float), (batch, frames, *weights.shape), strides)
    for some in batches(len(signals), batch):
        count = some.stop - some.start
        samples[:count, place] = inside[some]
        np.einsum("rnkl,kl->rnl", windows[:count], weights, out=folded[:count].view(float))
        yield some, folded[:count]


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
    blocks = np.empty((frames + reach, step), complex)
    np.einsum("bkcd,kcd->bd", terms, weights, out=blocks.view(float))
    return blocks.ravel()
