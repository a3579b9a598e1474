"""Inner loops that are arranged for speed. Each docstring says all that a reader of the equalizers needs."""

from collections.abc import Iterator

import numpy as np

from .._arrays import CACHE_VALUES, Array, batches, cache_batches
from ..waveform.bank import FilterBank
from .receiver import ShortFilters

_MIN_FILTERS = 16


def add_filtered(d: Array, w: Array, a: Array) -> None:
    """d[m, u, n] += Σ_r Σ_i w[m, u, r, i] a[m, r, n + taps − 1 − i], so `a` begins taps − 1 frames before `d`."""
    size, users, antennas, taps = w.shape
    for some in cache_batches(size, taps * users * a.shape[2]):
        stacked = np.ascontiguousarray(w[some].transpose(0, 3, 1, 2)).reshape(-1, taps * users, antennas)
        combined = (stacked @ a[some]).reshape(-1, taps, users, a.shape[2])
        for i in range(taps):
            first = taps - 1 - i
            d[some] += combined[:, i, :, first : first + d.shape[2]]


def filter_batches(filters: int, length: int) -> Iterator[slice]:
    """As many filters of this `length` at a time as stay in the cache, but enough for fast FFTs."""
    return batches(filters, max(_MIN_FILTERS, 4 * CACHE_VALUES // length))


def weight_and_fold(out: Array, weights: Array, g: Array, shift: int) -> None:
    """out[k] = Σ weights[l] g[l], over those l for which l + `shift` is k modulo the length of `out`.

    The weights are real, and `g` is ``(length, filters)``.
    """
    size, length = len(out), len(g)
    if length != size:
        out[:] = 0
    for first in range(-(shift % size), length, size):
        source = slice(max(first, 0), min(first + size, length))
        target = out[source.start - first : source.stop - first].view(float)
        if length == size:
            np.einsum("l,lf->lf", weights[source], g[source].view(float), out=target)
        else:
            target += weights[source, None] * g[source].view(float)


def as_short_filters(bank: FilterBank, c: Array, delay: int) -> ShortFilters:
    """One long equivalent channel ``(users, senders, lags)``. Its blocks play the antennas, and a tap picks each."""
    users, senders, lags = c.shape
    length = -(-bank.subcarriers // 6)
    early = (length // 2 - delay) % length  # it puts the main tap in the middle of a block
    count = -(-(early + lags) // length)
    padded = np.pad(c, ((0, 0), (0, 0), (early, count * length - early - lags)))
    blocks = padded.reshape(users, senders, count, length).swapaxes(1, 2)
    scale = np.maximum(np.linalg.norm(blocks, axis=(2, 3)), 1e-150) ** 0.5  # shared out, it keeps the error bound tight
    picks = np.diag(scale.ravel()).reshape(users, count, -1).swapaxes(1, 2)
    channel = (blocks / scale[..., None, None]).reshape(-1, senders, length)
    starts = tuple(block * length - early - delay for block in range(count))
    return ShortFilters(bank, np.broadcast_to(picks, (bank.subcarriers, *picks.shape)), starts, channel, False)
