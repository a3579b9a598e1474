"""White noise at an SNR."""

import numpy as np
import pytest

import fbmc_core as fb


def test_noise_power(rng):
    assert np.mean(np.abs(fb.add_noise(np.zeros(100000), 20, rng)) ** 2) == pytest.approx(0.01, rel=0.02)
