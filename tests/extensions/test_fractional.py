"""Fractional multi-tap, against its literal equations."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANK_16 as BANK
from setups import CRITERIA, TIMINGS
from setups import SMALL_H as H

import fbmc_core as fb


@CRITERIA
@TIMINGS
@pytest.mark.parametrize(("taps", "D"), [(1, 4), (3, 2), (4, 4), (5, None), (7, 4)])
def test_fractional_multi_tap_meets_the_matrix_at_its_frequencies(criterion, regularizer, timing, taps, D):
    scheme = fb.FractionalMultiTap(taps, D, criterion=criterion, timing_offset=timing)
    whole = scheme.design(BANK, H, snr_db=10)
    assert (whole.spacing, whole.delay) == (D or 4, taps // 2 * (D or 4) + timing)
    for m in (0, 5, 15):
        assert_allclose(
            scheme.design(BANK, H, snr_db=10, subcarrier=m).coefficients[0], whole.coefficients[m], atol=1e-10
        )
        for i in np.arange(taps) - (taps - 1) / 2:
            omega = 2 * np.pi * m / 16 + 4 * np.pi / 16 * i / (taps + 1)
            response = whole.coefficients[m] @ np.exp(-1j * omega * (whole.spacing * np.arange(taps) - whole.delay))
            assert_allclose(response, literal.combiner(H, omega, regularizer), atol=1e-10)


def test_fractional_multi_tap_at_the_symbol_rate_is_multi_tap():
    assert_allclose(
        fb.FractionalMultiTap(5, 8).design(BANK, H).coefficients, fb.MultiTap(5).design(BANK, H).coefficients
    )


def test_the_closest_taps_that_are_accepted_keep_their_precision(rng):
    bank, h = fb.FilterBank(64), literal.random_channel(rng, 6, 2, 20)
    with pytest.raises(fb.InputError, match="5 taps that are only 1 of 64 samples apart"):
        fb.FractionalMultiTap(5, 1).design(bank, h)
    equalizer = fb.FractionalMultiTap(5, 2).design(bank, h)
    p, expected = fb.link_powers(equalizer, h, 3), literal.powers(bank, literal.full_rate(equalizer, 3), 4, h, 3)
    assert_allclose([p.signal, p.isi, p.ici, p.inter_user, p.noise_gain], expected, rtol=1e-4)
