"""Stage 1 and its receiver, against their literal equations."""

import tracemalloc

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANK_16 as BANK
from setups import CRITERIA
from setups import SMALL_H as H

import fbmc_core as fb


@CRITERIA
@pytest.mark.parametrize(("length", "alpha"), [(16, 0), (16, 1), (16, 2), (21, 1), (64, 4)])
def test_stage1(criterion, regularizer, length, alpha):
    equalizer = fb.HighRate(length=length, alpha=alpha, criterion=criterion).design(BANK, H, snr_db=10)
    g = literal.stage1(H, 16, length, alpha, regularizer)
    assert_allclose(equalizer.coefficients, g, atol=1e-10)
    assert_allclose(equalizer.cascade(H)[0, 1], sum(np.convolve(g[0, r], H[r, 1]) for r in range(5)), atol=1e-10)
    assert equalizer.delay == 8 * alpha


def test_high_rate_receiver(rng):
    h, y = literal.random_channel(rng, 20, 2, 3), literal.random_channel(rng, 1, 20, 120)[0]
    equalizer = fb.HighRate().design(BANK, h)
    as_taps = np.broadcast_to(equalizer.coefficients, (16, 2, 20, 16))
    assert_allclose(equalizer.receive(y, 6), literal.receive(BANK, as_taps, 1, 8, y, 6), atol=1e-10)


@pytest.mark.parametrize(("length", "delay", "symbols"), [(16, 8, 300), (21, -30, 7), (1, 0, 40), (64, 500, 1)])
@pytest.mark.parametrize("kind", [complex, np.complex64, float])
def test_overlap_save_is_the_plain_convolution(rng, length, delay, symbols, kind):
    g, y = literal.random_channel(rng, 2, 35, length), literal.random_channel(rng, 1, 35, BANK.samples(symbols))[0]
    y = y.real if kind is float else y.astype(kind)
    x = np.array([sum(map(np.convolve, filters, y)) for filters in g])
    expected = (BANK.analyze(x, frames=symbols, start=delay) * BANK.phases(symbols).conj()).real
    assert_allclose(fb.HighRateEqualizer(BANK, g, delay).receive(y, symbols), expected, atol=1e-12)


def test_overlap_save_holds_no_more_for_more_antennas(rng):
    def peak(antennas):
        equalizer = fb.HighRateEqualizer(BANK, literal.random_channel(rng, 2, antennas, 16), 8)
        y = np.ones((antennas, BANK.samples(400)), complex)
        tracemalloc.start()
        equalizer.receive(y, 400)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(32)
    assert peak(512) < 1.1 * peak(32)
