"""The achievable rate and the bit error rate."""

import numpy as np
import pytest
import scipy.special
import scipy.stats
from scipy.special import ndtr
from setups import BANK_32 as BANK

import fbmc_core as fb


@pytest.mark.parametrize(("order", "sinr_db"), [(4, 0), (16, 3), (16, 12), (64, 15), (256, 20)])
def test_the_rate_in_white_noise_is_its_integral(rng, order, sinr_db):
    width = int(np.log2(order)) // 2
    labels = (np.arange(2**width)[:, None] >> np.arange(width)) & 1
    levels = fb.bits_to_qam(np.hstack([labels, labels]), order).real[:, 0]
    r, step = np.linspace(-8, 8, 8001, retstep=True)
    given_level = scipy.stats.norm.pdf(r, levels[:, None], 10 ** (-sinr_db / 20))

    def entropy(density):
        return step * scipy.special.entr(density.mean(axis=0)).sum() / np.log(2)

    halves = [entropy(given_level[bit == value]) / 2 for bit in labels.T for value in (0, 1)]
    frame = fb.Frame(BANK, np.ones((1, 1, 1)), rng, symbols=4000, order=order)
    received = frame.sent + 10 ** (-sinr_db / 20) * rng.normal(size=frame.sent.shape)
    assert frame.achievable_rate(received) == pytest.approx(2 * (width * entropy(given_level) - sum(halves)), abs=0.02)
    assert frame.achievable_rate(3 * received) == pytest.approx(frame.achievable_rate(received))


def test_bit_error_rate_formula(rng):
    assert fb.qam_bit_error_rate(4, 7.0) == pytest.approx(ndtr(-(10**0.35)))
    for order, sinr_db in ((16, 0), (64, 16), (256, 22)):
        bits = rng.integers(2, size=1200000)
        noisy = fb.add_noise(fb.bits_to_qam(bits, order), sinr_db - 10 * np.log10(2), rng)
        measured = np.mean(fb.qam_to_bits(noisy, order) != bits)
        assert measured == pytest.approx(fb.qam_bit_error_rate(order, sinr_db), rel=0.02)
