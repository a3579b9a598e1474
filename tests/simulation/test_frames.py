"""What a frame sends, counts and refuses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import ACTIVE, FRAME, OFDM, STRICT, flat_channel
from setups import BANK_32 as BANK
from setups import FRAME_H as H

import fbmc_core as fb


@STRICT
@pytest.mark.parametrize("bank", [fb.FilterBank(64), fb.FilterBank(128, 3), fb.FilterBank(128, 4, "hermite")], ids=repr)
@pytest.mark.parametrize("scheme", [fb.SingleTap(), fb.HighRate(), fb.FrequencySpreading()], ids=lambda s: s.label)
def test_a_frame_refuses_an_equalizer_for_another_bank(bank, scheme):
    with pytest.raises(fb.InputError, match="was made for FilterBank"):
        FRAME.estimates(scheme.design(bank, H), 10)


@STRICT
def test_other_things_that_do_not_fit_a_frame():
    for bank, h in ((fb.FilterBank(64), H), (FRAME.bank, H[:3]), (FRAME.bank, fb.draw_channel(["EPA"] * 3, 4, 0))):
        with pytest.raises(fb.InputError, match="was made for"):
            FRAME.estimates(fb.CPOFDM().design(bank, h), 10)
    with pytest.raises(fb.InputError, match="symbols' shape"):
        FRAME.mse(FRAME.sent[..., :1])


def test_subcarriers_that_are_not_active_are_silent_and_not_counted():
    frame = fb.Frame(BANK, flat_channel(4), 0, active=ACTIVE, preamble=4)
    unused = np.setdiff1d(np.arange(32), ACTIVE)
    assert not frame.sent[:, unused].any() and not frame.pilots[:, unused].any() and frame.pilots[:, ACTIVE].all()
    wrong = frame.sent.copy()
    wrong[:, unused] = 9
    wrong[0, ACTIVE[0]] += 1
    assert_allclose(frame.mse(wrong), [1 / 19, 0])
    assert frame.bit_error_rate(wrong)[1] == 0 and frame.achievable_rate(wrong)[1] == pytest.approx(4)


def test_pilots_guard_tails_and_prefix_are_charged():
    frame = fb.Frame(BANK, flat_channel(4), 0, symbols=20, preamble=5, guard=3)
    assert frame.useful_share() == 10 * 32 / BANK.modulate(np.zeros((32, 28))).size
    assert frame.useful_share(OFDM) == 10 * 32 / fb.ofdm_modulate(np.zeros((32, 13)), 8).size
    for ofdm, scheme in ((None, fb.FrequencySpreading()), (OFDM, OFDM)):
        assert frame.mse(frame.estimates(scheme.design(BANK, frame.known(np.inf, ofdm)), np.inf)).max() < 1e-3
