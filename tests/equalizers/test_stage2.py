"""Stage 2, against its literal equations."""

import literal
import pytest
from numpy.testing import assert_allclose
from setups import CRITERIA
from setups import SMALL_H as H

import fbmc_core as fb


@CRITERIA
@pytest.mark.parametrize("window", ["causal", "centred"])
@pytest.mark.parametrize(
    ("M", "overlap", "D", "taps", "length", "alpha"),
    [(16, 4, 4, 5, 16, 1), (16, 2, 8, 4, 16, 1), (32, 3, 4, 3, 45, 2), (16, 8, 2, 4, 48, 3), (12, 4, 3, 9, 12, 0)],
)
def test_stage2(criterion, regularizer, window, M, overlap, D, taps, length, alpha):
    bank, g = fb.FilterBank(M, overlap), literal.stage1(H, M, length, alpha, regularizer)[1, 3]
    first = 0 if window == "causal" else alpha * M // (2 * D) - taps // 2
    for method in ("least-squares", "method-1", "method-2"):
        scheme = fb.TwoStage(taps, D, window=window, method=method, length=length, alpha=alpha, criterion=criterion)
        equalizer = scheme.design(bank, H, snr_db=10)
        assert equalizer.delay == alpha * M // 2 - first * D
        for m in (0, 1, 6, M - 1):
            if method == "least-squares":
                expected = literal.least_squares(bank, g, m, D, taps, first)
            else:
                expected = literal.method1(g, M, m, D, taps, first)
            assert_allclose(equalizer.coefficients[m, 1, 3], expected, atol=1e-10)
            alone = scheme.design(bank, H, snr_db=10, subcarrier=m)
            assert_allclose(alone.coefficients[0, 1, 3], expected, atol=1e-10)
