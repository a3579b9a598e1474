"""Multi-tap equalization by frequency sampling."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANK_16 as BANK
from setups import CRITERIA
from setups import SMALL_H as H

import fbmc_core as fb


@CRITERIA
@pytest.mark.parametrize("taps", [1, 3, 4, 5])
def test_multi_tap_meets_the_matrix_at_its_frequencies(criterion, regularizer, taps):
    equalizer = fb.MultiTap(taps, criterion=criterion).design(BANK, H, snr_db=10)
    for m in (0, 5, 15):
        for i in np.arange(taps) - (taps - 1) / 2:
            omega = 2 * np.pi * m / 16 + 4 * np.pi / 16 * i / (taps + 1)
            response = equalizer.coefficients[m] @ np.exp(-1j * omega * (8 * np.arange(taps) - equalizer.delay))
            assert_allclose(response, literal.combiner(H, omega, regularizer), atol=1e-10)
