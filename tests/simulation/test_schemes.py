"""Schemes' labels, and the check of what they design."""

import pytest
from numpy.testing import assert_array_equal
from setups import STRICT

import fbmc_core as fb


@STRICT
def test_a_sweep_refuses_a_scheme_that_ignores_its_bank():
    class Stubborn:
        def design(self, bank, h):
            return fb.SingleTap().design(fb.FilterBank(256, 3), h)

    with pytest.raises(fb.InputError, match="was made for"):
        fb.sweep_sinr([Stubborn()], trials=1)


@STRICT
def test_schemes_of_one_label_are_told_apart_by_their_options():
    schemes = [fb.TwoStage(), fb.TwoStage(window="causal"), fb.FractionalMultiTap(5, 32), fb.FractionalMultiTap()]
    results = fb.sweep_sinr([*schemes, fb.SingleTap()], trials=1)
    assert results.scheme.values.tolist() == [
        "Two-stage, 5 taps, centred",
        "Two-stage, 5 taps, causal",
        "Fractional multi-tap, 5 taps, D1 = 32",
        "Fractional multi-tap, 5 taps",
        "Single-tap",
    ]
    assert_array_equal(results.sinr_db[1], fb.sweep_sinr(schemes[1:2], trials=1).sinr_db[0])
