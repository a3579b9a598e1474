"""Stage 1 across guard bands, where the channel is not known. The paper has none."""

import numpy as np

from .._arrays import Array
from ..channel.band import inside
from ..channel.taps import frequency_response
from .combining import combine
from .options import DesignInput

_FADE = 5  # subcarriers


def bridged_combiners(given: DesignInput, bins: int) -> Array:
    """As `combiners_on_grid` where the active subcarriers reach, and a smooth bridge between those stretches."""
    spacing = 1 / given.bank.subcarriers  # an edge subcarrier reaches so far into the guard band
    reached = tuple((low - spacing, high + spacing) for low, high in given.coverage.band or ())
    needed = inside(reached, np.arange(bins) / bins)
    samples = frequency_response(given.h, bins, given.timing)
    samples[needed] = combine(given, samples[needed])
    if not needed.all():
        _bridge(samples, needed, _FADE * bins * spacing)
    return samples


def _bridge(spectrum: Array, needed: Array, fade: float) -> None:
    """Fill the frequency samples G that are not `needed`, so that Σ |G|² + fade⁴ |second difference of G|² is least.

    The filter then leaves each edge with the value and slope that it has there, and dies away within some `fade`
    samples. That keeps it short. The inverse of a channel that is unknown there would make it long and wild.
    """
    import scipy.sparse.linalg  # it is slow to load

    identity = scipy.sparse.identity(len(needed), format="csr")
    difference = identity[np.roll(np.arange(len(needed)), 1)] - identity
    curvature = difference.T @ difference
    cost = (identity + fade**4 * curvature @ curvature).tocsr()[~needed]
    flat = spectrum.reshape(len(needed), -1)
    pull = cost[:, needed] @ flat[needed]
    flat[~needed] = -scipy.sparse.linalg.splu(cost[:, ~needed].tocsc().astype(complex)).solve(pull)
