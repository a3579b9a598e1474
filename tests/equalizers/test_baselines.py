"""Single-tap equalization, alone and with the PDP equalizer."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANK, BANK_16, BANK_512, CRITERIA, DELAYS, FAST, GAINS, STRICT
from setups import SMALL_H as H

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal


@CRITERIA
def test_single_tap_and_pdp(criterion, regularizer):
    q = np.array([0.6, 0.25, 0.1, 0.05])
    single = fb.SingleTap(criterion=criterion).design(BANK_16, H, snr_db=10)
    pdp = fb.SingleTapPDP(5, criterion=criterion).design(BANK_16, H, snr_db=10, profiles=[fb.Profile(q)] * 2)
    for m in (0, 3, 15):
        matrix = literal.combiner(H, 2 * np.pi * m / 16, regularizer)
        inverse = literal.stage1((q * np.exp(2j * np.pi * m * np.arange(4) / 16))[None, None], 16, 16, 1)[0, 0]
        assert_allclose(single.coefficients[m, ..., 0], matrix, atol=1e-10)
        assert_allclose(pdp.coefficients[m], matrix[..., None] * literal.method1(inverse, 16, m, 8, 5, -1), atol=1e-10)


def test_a_null_in_the_profile_does_not_upset_the_pdp_equalizer(rng):
    bank, h = fb.FilterBank(), fb.draw_channel("flat", 16, rng) * [0, 0, 0, 1, 1.001]  # one path between two taps
    single, pdp = (fb.link_powers(kind().design(bank, h), h, 37).sir_db[0] for kind in (fb.SingleTap, fb.SingleTapPDP))
    assert pdp > single + 5


def test_guard_bands_do_not_upset_the_pdp_equalizer():
    bins, losses = np.arange(-75, 76), []
    for seed in range(6):
        gains = complex_normal(seed, GAINS.shape) * np.abs(GAINS).mean(axis=0)
        values = np.einsum("rup,upf->ruf", gains, np.exp(-2j * np.pi * DELAYS[..., None] * bins / 256))
        h = fb.as_channel(values, bins=bins, bin_spacing=30e3)
        single, pdp = (
            fb.link_powers(kind(timing_offset="auto").design(BANK, h), h, 37).sinr_db(30)
            for kind in (fb.SingleTap, fb.SingleTapPDP)
        )
        losses.append(single - pdp)
    assert np.max(losses) < 3 and np.mean(losses) < 0


@STRICT
def test_a_forgotten_rate_is_noticed():
    with pytest.warns(fb.InputWarning, match="give sample_rate"):
        fb.SingleTapPDP().design(BANK_512, fb.draw_channel("ETU", 16, 0, FAST), profiles=["ETU"])
