"""The automatic timing offset."""

import numpy as np
import pytest
from setups import BANK

import fbmc_core as fb


@pytest.mark.parametrize(
    "kind",
    [fb.SingleTap, fb.SingleTapPDP, fb.MultiTap, fb.TwoStage, fb.HighRate, fb.JointMMSE]
    + [fb.FractionalMultiTap, fb.FrequencySpreading, fb.SingleTapFSE],
)
def test_auto_is_the_mean_delay_with_every_user_counting_the_same(kind):
    h = np.zeros((5, 2, 12), complex)
    h[:, 0, [2, 4]], h[:, 1, 11] = np.exp(1j * np.arange(10).reshape(5, 2) ** 2), 100
    auto, seven = (kind(timing_offset=offset).design(fb.FilterBank(16), h, snr_db=10) for offset in ("auto", 7))
    assert auto.delay == seven.delay and (auto.coefficients == seven.coefficients).all()
    with pytest.raises(fb.InputError, match="whole number or 'auto'"):
        kind(timing_offset="mean")


def test_auto_ignores_the_noise_of_an_estimate():
    h = fb.draw_channel(fb.PAPER_PROFILES, 32, 0)
    delays = [
        fb.SingleTap(timing_offset="auto").design(BANK, one).delay for one in (h, fb.estimate_channel(h, 256, 0, 1))
    ]
    assert delays == [6, 6]
    assert fb.single_tap_ceiling_db(BANK, "ETU", "auto") == fb.single_tap_ceiling_db(BANK, "ETU", 8)
