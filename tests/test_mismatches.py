"""Things that were made for another rate, bank or channel are put right, or pointed out."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fbmc_core as fb

FAST = 30.72e6
BANK = fb.FilterBank(512)
pytestmark = pytest.mark.filterwarnings("error::fbmc_core.InputWarning")


@pytest.mark.parametrize("name", ["ETU", "TDL-D:300ns"])
def test_a_profile_is_sampled_again_at_the_rate_asked_for(name):
    slow, fast = fb.load_profile(name), fb.load_profile(name, FAST)
    scenarios = [
        fb.Scenario(profiles=[slow], sample_rate=FAST),
        fb.Scenario(profiles=[fast]),
        fb.Scenario(profiles=[name, fast]),
        replace(fb.Scenario(profiles=name), sample_rate="30.72MHz"),
        replace(fb.Scenario(), profiles=[fast]),
    ]
    for scenario in scenarios:
        assert_array_equal(scenario.users[0].power, fast.power)
        assert scenario.sample_rate == FAST and scenario.users[0].line_of_sight == fast.line_of_sight
    assert_array_equal(fb.draw_channel(slow, 2, 0, FAST), fb.draw_channel(fast, 2, 0))
    assert_array_equal(fb.load_profile(fast, 7.68e6).power, slow.power)


def test_taps_without_paths():
    assert len(fb.Scenario(profiles=[fb.Profile([1, 1])], sample_rate=FAST).users[0].power) == 2
    for profile in (fb.load_profile("ETU").delayed(3), replace(fb.load_profile("ETU"), power=np.ones(9))):
        with pytest.raises(fb.InputError, match="taps at 7.68 MHz"):
            fb.Scenario(profiles=[profile], sample_rate=FAST)
    with pytest.warns(fb.InputWarning, match="7.68 and 30.72 MHz"):
        fb.draw_channel([fb.load_profile("ETU"), fb.load_profile("ETU", FAST)], 2, 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda p, **rate: fb.single_tap_ceiling_db(BANK, p, **rate),
        lambda p, **rate: fb.error_power(BANK, p, 4, 0, **rate),
        lambda p, **rate: fb.predicted_sinr_db(BANK, p, 4, 60, **rate),
        lambda p, **rate: fb.error_statistics(p, 64, 4, **rate),
        lambda p, **rate: fb.SingleTapPDP().design(BANK, np.ones((1, 1, 1)), profiles=[p], **rate).coefficients,
    ],
)
def test_whatever_takes_a_name_takes_its_rate(call):
    assert_array_equal(call("EPA", sample_rate=FAST), call(fb.load_profile("EPA", FAST)))
    assert not np.array_equal(call("EPA", sample_rate=FAST), call("EPA"))


def test_a_forgotten_rate_is_noticed():
    with pytest.warns(fb.InputWarning, match="give sample_rate"):
        fb.SingleTapPDP().design(BANK, fb.draw_channel("ETU", 16, 0, FAST), profiles=["ETU"])


H = fb.draw_channel(["ETU", "EVA"], 4, 0)
FRAME = fb.Frame(fb.FilterBank(128), H, 0, symbols=4)


@pytest.mark.parametrize("bank", [fb.FilterBank(64), fb.FilterBank(128, 3), fb.FilterBank(128, 4, "hermite")], ids=repr)
@pytest.mark.parametrize("scheme", [fb.SingleTap(), fb.HighRate(), fb.FrequencySpreading()], ids=lambda s: s.label)
def test_a_frame_refuses_an_equalizer_for_another_bank(bank, scheme):
    with pytest.raises(fb.InputError, match="was made for FilterBank"):
        FRAME.estimates(scheme.design(bank, H), 10)


def test_other_things_that_do_not_fit_a_frame():
    for bank, h in ((fb.FilterBank(64), H), (FRAME.bank, H[:3]), (FRAME.bank, fb.draw_channel(["EPA"] * 3, 4, 0))):
        with pytest.raises(fb.InputError, match="was made for"):
            FRAME.estimates(fb.CPOFDM().design(bank, h), 10)
    with pytest.raises(fb.InputError, match="symbols' shape"):
        FRAME.mse(FRAME.sent[..., :1])


def test_a_sweep_refuses_a_scheme_that_ignores_its_bank():
    class Stubborn:
        def design(self, bank, h):
            return fb.SingleTap().design(fb.FilterBank(256, 3), h)

    with pytest.raises(fb.InputError, match="was made for"):
        fb.sweep_sinr([Stubborn()], trials=1)


@pytest.mark.parametrize("synchronised", [False, True])
def test_a_short_prefix_is_pointed_out(synchronised):
    short = fb.CPOFDM(16, synchronised=synchronised)
    with pytest.warns(fb.InputWarning, match="prefix of 16 samples does not cover the channel's 47 taps"):
        short.design(FRAME.bank, H)
    cell = fb.Scenario(bank=FRAME.bank, profiles="ETU", pilots=1)
    for workers in (1, 2):
        with pytest.warns(fb.InputWarning, match="prefix of 16"):
            fb.sweep_mse([short], cell, trials=2, symbols=2, workers=workers)


@pytest.mark.parametrize("taps", [None, 60])
def test_the_noise_of_an_estimate_is_not_taken_for_a_long_channel(taps):
    cell = fb.Scenario(bank=FRAME.bank, profiles="ETU", pilots=1, estimate_taps=taps)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fb.sweep_mse([fb.CPOFDM(46)], cell, snr_db=[-10, 10], trials=1, symbols=2)
    assert caught == []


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
