"""Running means and covariances of Monte Carlo trials, and the confidence intervals that follow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from .._arrays import Array

CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class Moments:
    """All that is kept of the trials, however many there are.

    Attributes:
        count: The number of trials.
        mean: Their mean, shape ``(..., quantities)``.
        scatter: The sum of the outer products of their deviations, shape ``(..., quantities, quantities)``.
    """

    count: int = 0
    mean: Any = 0.0
    scatter: Any = 0.0

    def add(self, value: Array) -> Moments:
        """The moments with one more trial, by Welford's update."""
        step = value - self.mean
        mean = self.mean + step / (self.count + 1)
        return Moments(self.count + 1, mean, self.scatter + step[..., :, None] * (value - mean)[..., None, :])

    def margin(self, weights: ArrayLike) -> Array:
        """Half the 95 % interval of a weighted sum of the means, by Student's t. One trial gives infinity."""
        if self.count < 2:
            return np.full(self.mean.shape[:-1], np.inf)
        weights = np.asarray(weights, float)
        variance = np.einsum("...i,...ik,...k->...", weights, self.scatter, weights) / (self.count - 1)
        return scipy.special.stdtrit(self.count - 1, (1 + CONFIDENCE) / 2) * np.sqrt(np.abs(variance) / self.count)

    def ratio_db(self, numerator: ArrayLike, denominator: ArrayLike | None = None) -> tuple[Array, Array]:
        """The ratio of two weighted sums of the means, in dB, and half its 95 % interval, by the delta method."""
        top = self.mean @ np.asarray(numerator)
        gradient = np.asarray(numerator) / top[..., None]
        if denominator is not None:
            bottom = self.mean @ np.asarray(denominator)
            top, gradient = top / bottom, gradient - np.asarray(denominator) / bottom[..., None]
        return 10 * np.log10(top), 10 / np.log(10) * self.margin(gradient)
