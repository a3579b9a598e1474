"""The synthesis and analysis bank, against its literal equations."""

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fbmc_core as fb


@pytest.mark.parametrize(("M", "overlap"), [(4, 2), (16, 4), (12, 3), (10, 8), (64, 2)])
def test_modulate_is_equation_1(rng, M, overlap):
    bank, s = fb.FilterBank(M, overlap), rng.normal(size=(2, 3, M, 7))
    assert_allclose(bank.modulate(s)[1, 2], literal.modulate(bank, s[1, 2]), atol=1e-10)


@given(st.sampled_from([(16, 8), (16, 4), (16, 1), (24, 3), (10, 5)]), st.integers(-150, 150), st.integers(1, 9))
def test_analysis_is_filtering_and_decimation(sizes, start, frames):
    (M, D), rng = sizes, np.random.default_rng(0)
    bank, y = fb.FilterBank(M, 3), rng.normal(size=100) + 1j * rng.normal(size=100)
    filtered = [literal.convolve((y, 0), literal.analysis_filter(bank, m)) for m in range(M)]
    expected = [[literal.at(signal, start + k * D) for k in range(frames)] for signal in filtered]
    assert_allclose(bank.analyze(y, D, frames=frames, start=start), expected, atol=1e-10)


@pytest.mark.parametrize("D", [8, 4, 2, 1])
def test_synthesis_at_any_decimation(rng, D):
    bank, a = fb.FilterBank(16, 4), literal.random_channel(rng, 1, 16, 5)[0]
    expected = sum(np.convolve(np.kron(a[m], np.eye(D)[0]), literal.synthesis_filter(bank, m)[0]) for m in range(16))
    assert_allclose(bank.synthesize(a, D), expected[: 4 * D + 64], atol=1e-10)


def test_own_prototype():
    bank = fb.FilterBank(32, 4, "hermite")
    assert_allclose(fb.FilterBank(32, 4, 3 * bank.pulse).pulse, bank.pulse)
    with pytest.warns(fb.InputWarning, match="not symmetric about sample 64"):
        fb.FilterBank(32, 4, np.hanning(128))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.FilterBank(255), "254 or 256"),
        (lambda: fb.FilterBank(256).decimation(6), "divide M = 256"),
        (lambda: fb.FilterBank(2), "from 4"),
        (lambda: fb.FilterBank(64.5), "whole number"),
        (lambda: fb.FilterBank(64, 5), "2, 3, 4 and 8, not 5"),
        (lambda: fb.FilterBank(64, 4, "hermit"), "Did you mean 'hermite'"),
        (lambda: fb.FilterBank(64, 4, np.ones(255)), "256 real samples"),
        (lambda: fb.FilterBank(16).modulate(np.ones((8, 16))), r"16 subcarriers.*\(8, 16\)"),
        (lambda: fb.FilterBank(16).modulate(np.ones((16, 2)) * 1j), "qam_to_oqam"),
        (lambda: fb.FilterBank(16).modulate(np.full((16, 2), np.nan)), "nan at index"),
        (lambda: fb.FilterBank(16).demodulate(np.ones(70), 2), "72 samples"),
        (lambda: fb.FilterBank(16).analyze(np.ones(70), 3, frames=2), "8, 4, 2, 1"),
        (lambda: fb.bits_to_qam([0, 1, 2, 1]), "zeros and ones"),
        (lambda: fb.bits_to_qam([0, 1, 1], 8), "not 8"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fb.InputError, match=message):
        call()
