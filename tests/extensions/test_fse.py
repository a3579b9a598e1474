"""Single-tap with an FSE, against its literal equations."""

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from setups import BANK_16 as BANK
from setups import CRITERIA, TIMINGS
from setups import SMALL_H as H

import fbmc_core as fb


@CRITERIA
@TIMINGS
@pytest.mark.parametrize(("taps", "D"), [(1, 8), (4, 8), (5, 4), (3, 2)])
def test_fse_is_the_least_squares_filter_after_the_combiner(criterion, regularizer, timing, taps, D):
    scheme = fb.SingleTapFSE(taps, D, criterion=criterion, timing_offset=timing)
    whole = scheme.design(BANK, H, snr_db=10)
    for m in (0, 5, 15):
        omega = 2 * np.pi * m / 16
        w = literal.combiner(H, omega, regularizer)[1] * np.exp(-1j * omega * timing)
        expected = np.outer(w, literal.fse(BANK, (w @ H[:, 1], -timing), m, D, taps))
        assert_allclose(whole.coefficients[m, 1], expected, atol=1e-8)
        assert_allclose(scheme.design(BANK, H, snr_db=10, subcarrier=m).coefficients[0, 1], expected, atol=1e-8)


@given(st.sampled_from([8, 4, 2]), st.integers(1, 7), st.integers(-1, 1), st.integers(1, 5))
def test_fse_receiver_equals_the_direct_one(D, taps, timing, symbols):
    equalizer = fb.SingleTapFSE(taps, D, timing_offset=timing * D).design(BANK, H)
    y = literal.random_channel(np.random.default_rng(0), 1, 5, BANK.samples(symbols) + 3)[0]
    expected = literal.receive(BANK, equalizer.coefficients, D, equalizer.delay, y, symbols)
    assert_allclose(equalizer.receive(y, symbols), expected, atol=1e-10)


def test_fse_combines_first_and_across_its_blocks(rng):
    bank, h, y = fb.FilterBank(4, 2), literal.random_channel(rng, 70, 1, 2), literal.random_channel(rng, 1, 70, 600)[0]
    equalizer = fb.SingleTapFSE(3, 1).design(bank, h)
    expected = literal.receive(bank, equalizer.coefficients, 1, 1, y, 290)
    equalizer.coefficients[:] = 0  # the receiver has no use for a filter at each antenna
    assert_allclose(equalizer.receive(y, 290), expected, atol=1e-10)


def test_fse_survives_close_taps_and_a_complete_fade():
    bank, h = fb.FilterBank(), fb.draw_channel("ETU", 16, 0)
    assert fb.link_powers(fb.SingleTapFSE(17, 1).design(bank, h, subcarrier=9), h).sir_db[0] > 50
    faded = fb.SingleTapFSE(criterion="mmse").design(BANK, np.ones((3, 1, 2)), snr_db=10).coefficients
    assert np.isfinite(faded).all() and np.abs(faded[8]).max() < 1e-12
