"""The statistics of Stage 1's error, against the printed sums and simulation."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import hyp2f1
from setups import OTHER, Q

import fbmc_core as fb


@pytest.mark.parametrize("M", [6, 10])
@pytest.mark.parametrize("source", [None, OTHER])
def test_reduced_sums_equal_the_printed_ones(M, source):
    sender = None if source is None else fb.Profile(source)
    reduced = fb.error_statistics(fb.Profile(Q), M, 16, form="printed", source=sender)
    expected = literal.appendix_b(Q, source, M, 16)
    assert np.abs(expected[0]).max() > 1e-4
    assert_allclose(reduced, expected, atol=1e-12)


@pytest.mark.parametrize("M", [6, 8])  # at M = 6 the pseudo-covariance pairs different lags
def test_exact_statistics_equal_simulation(rng, M):
    draws, antennas = 100000, 6
    h = literal.random_channel(rng, draws, antennas, 4) * np.sqrt(4 * Q)
    response = np.fft.fft(h, M)
    g = np.roll(np.fft.ifft(response.conj() / (np.abs(response) ** 2).sum(axis=1, keepdims=True)), M // 2, axis=2)
    error = np.fft.ifft((np.fft.fft(g, M + 3) * np.fft.fft(h, M + 3)).sum(axis=1)) - (np.arange(M + 3) == M // 2)
    covariance, pseudo = fb.error_statistics(fb.Profile(Q), M, antennas)
    scale = np.abs(covariance).max()
    assert_allclose(covariance, error.T @ error.conj() / draws, atol=0.03 * scale)
    assert_allclose(pseudo, error.T @ error / draws, atol=0.03 * scale)
    assert M != 6 or np.abs(pseudo).max() > 0.06 * scale


@pytest.mark.parametrize("antennas", [2, 4, 16, 1024])
def test_combiner_correlation(antennas):
    t = np.array([0, 0.3j, 0.5, 0.9])
    assert_allclose(fb.combiner_correlation(t, antennas), t * hyp2f1(1, 1, antennas + 1, abs(t) ** 2) / antennas)
    assert fb.combiner_correlation(1, antennas + 1) == pytest.approx(1 / antennas)
