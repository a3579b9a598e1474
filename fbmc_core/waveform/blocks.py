"""Long signals a block at a time: their spectra, and filtering by overlap-save."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import Array

#: The length of an overlap-save block, in units of the filter's. Three quarters of each block's outputs are kept.
BLOCK_RATIO = 4
# So many inputs and blocks are transformed at a time, which bounds the memory.
_INPUTS = 16
_BLOCKS = 24


def overlap_save(filters: Array, signals: Array, start: int, length: int) -> Array:
    """Filter ``(inputs, samples)`` by ``(outputs, inputs, taps)`` and sum over the inputs.

    A product of FFTs is a circular convolution, so the first outputs of each block wrap round. They are dropped,
    and the blocks overlap by as much.

    Returns:
        `length` samples of each output, from sample `start` on.
    """
    outputs, inputs, taps = filters.shape
    bins = scipy.fft.next_fast_len(BLOCK_RATIO * taps)
    hop = bins - taps
    blocks = -(-length // hop)
    combined = np.zeros((bins, outputs, blocks), complex)
    for r in range(0, inputs, _INPUTS):
        some = slice(r, r + _INPUTS)
        response = _filter_spectra(filters[:, some], bins)
        for first in range(0, blocks, _BLOCKS):
            count = min(_BLOCKS, blocks - first)
            spectra = block_spectra(signals[some], start - taps + first * hop, count, hop, bins)
            combined[..., first : first + count] += response @ spectra
    circular = scipy.fft.ifft(combined, axis=0, overwrite_x=True)
    return circular[taps:].transpose(1, 2, 0).reshape(outputs, -1)[:, :length]


def _filter_spectra(filters: Array, bins: int) -> Array:
    """The FFTs of ``(outputs, inputs, taps)``, as ``(bins, outputs, inputs)``."""
    outputs, inputs, taps = filters.shape
    # Rows that are a power of two apart evict each other from the cache, hence the spare columns.
    padded = np.zeros((bins, outputs * inputs + 4), complex)[:, :-4].reshape(bins, outputs, inputs)
    padded[:taps] = filters.transpose(2, 0, 1)
    return scipy.fft.fft(padded, axis=0, overwrite_x=True)


def block_spectra(signals: Array, start: int, count: int, hop: int, bins: int) -> Array:
    """The FFTs of `count` blocks that begin `hop` samples apart, as ``(bins, signals, count)``."""
    samples = _excerpt(signals, start, (count - 1) * hop + bins)
    blocks = sliding_window_view(samples, bins, axis=1)[:, ::hop]
    return scipy.fft.fft(blocks.transpose(2, 0, 1), axis=0)


def _excerpt(signals: Array, start: int, length: int) -> Array:
    """`length` samples of ``(signals, samples)`` from `start` on, with zeros before and after the signals."""
    padded = np.zeros((len(signals), length), complex)
    inside = signals[:, max(start, 0) : max(start + length, 0)]
    padded[:, max(-start, 0) :][:, : inside.shape[1]] = inside
    return padded
