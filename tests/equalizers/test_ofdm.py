"""CP-OFDM's warning of a prefix that is too short."""

import warnings

import pytest
from setups import FRAME, STRICT
from setups import FRAME_H as H

import fbmc_core as fb


@STRICT
@pytest.mark.parametrize("synchronised", [False, True])
def test_a_short_prefix_is_pointed_out(synchronised):
    short = fb.CPOFDM(16, synchronised=synchronised)
    with pytest.warns(fb.InputWarning, match="prefix of 16 samples does not cover the channel's 47 taps"):
        short.design(FRAME.bank, H)
    cell = fb.Scenario(bank=FRAME.bank, profiles="ETU", pilots=1)
    for workers in (1, 2):
        with pytest.warns(fb.InputWarning, match="prefix of 16"):
            fb.sweep_mse([short], cell, trials=2, symbols=2, workers=workers)


@STRICT
@pytest.mark.parametrize("taps", [None, 60])
def test_the_noise_of_an_estimate_is_not_taken_for_a_long_channel(taps):
    cell = fb.Scenario(bank=FRAME.bank, profiles="ETU", pilots=1, estimate_taps=taps)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fb.sweep_mse([fb.CPOFDM(46)], cell, snr_db=[-10, 10], trials=1, symbols=2)
    assert caught == []
