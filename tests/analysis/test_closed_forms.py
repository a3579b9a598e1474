"""The closed forms, against simulation."""

import pytest
from numpy.testing import assert_allclose
from setups import Q

import fbmc_core as fb


@pytest.mark.parametrize("subcarrier", [0, 3])
def test_error_power_predicts_the_sir(subcarrier):
    bank, profile = fb.FilterBank(8), fb.Profile(Q)
    scenario = fb.Scenario(bank=bank, profiles=profile)
    results = fb.sweep_sinr([fb.HighRate()], scenario, antennas=12, subcarrier=subcarrier, trials=3000)
    predicted = fb.predicted_sinr_db(bank, profile, 12, 200, subcarrier=subcarrier)[0]
    assert predicted < fb.sir_bound_db(bank) - 15  # the error term is what is being tested
    assert results.sir_db.item() == pytest.approx(predicted, abs=0.4)


@pytest.mark.parametrize(("profiles", "trials"), [("ETU", 600), (fb.PAPER_PROFILES, 300)])
def test_corrected_theory_predicts_the_sinr(profiles, trials):
    scenario = fb.Scenario(profiles=profiles)
    results = fb.sweep_sinr([fb.TwoStage()], scenario, antennas=[16, 32], snr_db=[10, 30], trials=trials)
    for antennas in (16, 32):
        for snr_db in (10, 30):
            predicted = fb.predicted_sinr_db(scenario.bank, profiles, antennas, snr_db)
            assert_allclose(results.sinr_db.sel(antennas=antennas, snr_db=snr_db)[0], predicted, atol=0.3)


@pytest.mark.parametrize("offset", [0, 4])
def test_single_tap_reaches_its_ceiling(rng, offset):
    bank, h = fb.FilterBank(), fb.draw_channel("ETU", 30000, rng)
    sir = fb.link_powers(fb.SingleTap(timing_offset=offset).design(bank, h, subcarrier=9), h).sir_db[0]
    assert sir == pytest.approx(fb.single_tap_ceiling_db(bank, "ETU", offset), abs=0.2)


def test_theory_refuses_what_it_does_not_cover():
    with pytest.raises(fb.InputError, match="162 taps"):
        fb.error_statistics("VehB", 256, 16)
    with pytest.raises(fb.InputError, match="more antennas than users"):
        fb.predicted_sinr_db(fb.FilterBank(), fb.PAPER_PROFILES, 8, 10)
