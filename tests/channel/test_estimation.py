"""The paper's channel estimate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fbmc_core as fb


def test_estimate_has_the_lmmse_error(rng):
    h = fb.draw_channel("EVA", 3000, rng)
    estimate = fb.estimate_channel(h, 64, -10, 1, pilots=8)
    error = np.fft.fft(estimate) - np.fft.fft(h, 64)
    assert np.mean(np.abs(error) ** 2) == pytest.approx(10 / (16 + 10), rel=0.02)
    assert abs(np.mean(error * np.fft.fft(estimate).conj())) < 0.01  # the orthogonality principle
    assert_allclose(fb.estimate_channel(h, 64, -10, 1, taps=28), estimate[..., :28])
