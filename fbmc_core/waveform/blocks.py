"""Long signals a block at a time: their spectra, and filtering by overlap-save."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import Array, batches, with_spare_columns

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
    for some_inputs in batches(inputs, _INPUTS):
        response = _filter_spectra(filters[:, some_inputs], bins)
        for some_blocks in batches(blocks, _BLOCKS):
            first_sample = start - taps + some_blocks.start * hop
            count = some_blocks.stop - some_blocks.start
            combined[..., some_blocks] += response @ block_spectra(signals[some_inputs], first_sample, count, hop, bins)
    circular = scipy.fft.ifft(combined, axis=0, overwrite_x=True)
    return circular[taps:].transpose(1, 2, 0).reshape(outputs, -1)[:, :length]


def _filter_spectra(filters: Array, bins: int) -> Array:
    """The FFTs of ``(outputs, inputs, taps)``, as ``(bins, outputs, inputs)``."""
    outputs, inputs, taps = filters.shape
    padded = with_spare_columns(np.zeros, (bins, outputs, inputs), row_axes=2)
    padded[:taps] = filters.transpose(2, 0, 1)
    return scipy.fft.fft(padded, axis=0, overwrite_x=True)


def block_spectra(signals: Array, start: int, count: int, hop: int, bins: int) -> Array:
    """The FFTs of `count` blocks that begin `hop` samples apart, as ``(bins, signals, count)``."""
    samples = _excerpt(signals, start, (count - 1) * hop + bins)
    blocks = sliding_window_view(samples, bins, axis=1)[:, ::hop]
    return scipy.fft.fft(blocks.transpose(2, 0, 1), axis=0)


def _excerpt(signals: Array, start: int, length: int) -> Array:
    """`length` samples of ``(signals, samples)`` from `start` on, with zeros before and after the signals."""
    inside = signals[:, max(start, 0) : max(start + length, 0)]
    lead = max(-start, 0)
    padded = np.zeros((len(signals), length), complex)
    padded[:, lead : lead + inside.shape[1]] = inside
    return padded
