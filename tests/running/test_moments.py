"""Confidence intervals."""

import numpy as np
import pytest

import fbmc_core as fb


def test_intervals_cover_the_truth_95_times_in_100():
    def trial(rng):
        shared = rng.gamma(6, size=(1000, 1))
        return shared * [2, 1] + rng.gamma(3, size=(1000, 2))

    value, margin = fb.monte_carlo(trial, 60, seed=0).ratio_db([1, 0], [0, 1])
    assert np.mean(np.abs(value - 10 * np.log10(15 / 9)) < margin) == pytest.approx(0.95, abs=0.02)
