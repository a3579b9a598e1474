"""Scenarios: gains, guard bands, neighbours and what the base station knows."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from setups import BANK_32 as BANK
from setups import LTE, OFDM, flat_channel

import fbmc_core as fb


def test_a_gain_is_a_change_of_that_users_snr():
    cell = fb.Scenario(bank=BANK, profiles=["flat"] * 2)
    grid = {"schemes": [fb.SingleTap(), OFDM], "snr_db": [0, 10], "trials": 2, "by_user": True, "rate": True}
    even, uneven = (fb.sweep_mse(scenario=one, **grid) for one in (cell, replace(cell, gains_db=[0, -10])))
    for name in ("mse_db", "ber", "rate"):
        assert_allclose(uneven[name].sel(user=1, snr_db=10), even[name].sel(user=1, snr_db=0), atol=0.01)
        assert_allclose(uneven[name].sel(user=0), even[name].sel(user=0), atol=0.01)
    pooled = fb.sweep_mse(scenario=cell, **grid | {"by_user": False})
    assert_allclose(pooled.ber, even.ber.mean("user"))


def test_gains_reach_frames_own_channels_and_the_papers_estimate():
    h, gains = flat_channel(4), [0, -20]
    assert_allclose(fb.Frame(BANK, h, 0, gains_db=gains).h, h * [[1], [0.1]])
    own = [fb.Scenario(bank=BANK, channels=h, gains_db=gains), fb.Scenario(bank=BANK, channels=h * [[1], [0.1]])]
    assert_allclose(*(fb.sweep_sinr([fb.TwoStage()], one).sinr_db for one in own))
    weak, unit = (
        fb.Scenario(bank=BANK, profiles="EPA", gains_db=[-20], pilots=2),
        fb.Scenario(bank=BANK, profiles="EPA", pilots=2),
    )
    assert_allclose(weak.known(weak.draw(4, 0), 20, 1), 0.1 * unit.known(unit.draw(4, 0), 0, 1))


def test_naming_every_subcarrier_and_no_gain_changes_nothing():
    plain = fb.Scenario(bank=BANK, profiles=["EPA"] * 2)
    for sweep, name in ((fb.sweep_sinr, "sinr_db"), (fb.sweep_mse, "mse_db")):
        both = (
            sweep([fb.TwoStage()], one, trials=2)[name]
            for one in (plain, replace(plain, active=range(32), gains_db=[0, 0]))
        )
        assert_array_equal(*both)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"active": []}, "at least one subcarrier"),
        ({"active": [0, 256]}, "from 0 to 255, not 256"),
        ({"active": [-1]}, "add M"),
        ({"active": [1.5]}, "whole number"),
        ({"active": 150}, "lists the indices"),
        ({"active": [0, 1] * 128}, "twice"),
        ({"preamble": 2}, "use at least 3 symbols"),
        ({"preamble": 0}, "too short"),
        ({"preamble": 8, "active": [7]}, "use at least 16 symbols"),
        ({"preamble": 8, "guard": -1}, "guard"),
        ({"gains_db": [0, 3]}, "2 values for 8 users"),
        ({"gains_db": [np.nan] * 8}, "finite"),
        ({"estimate_taps": 20}, "preamble too"),
    ],
    ids=str,
)
def test_bad_input_to_a_scenario_or_a_frame(options, message):
    with pytest.raises(fb.InputError, match=message):
        fb.Scenario(**options)
    with pytest.raises(fb.InputError, match=message):
        fb.Frame(fb.FilterBank(), flat_channel(8, 8, 47), 0, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.Scenario(preamble=8, pilots=8), "not both"),
        (lambda: fb.Scenario(preamble=8, neighbours_db=[-10]), "one cell"),
        (lambda: fb.Scenario(array=fb.LinearArray([0, 10])), "2 angles for 8 users"),
        (lambda: fb.LinearArray([0, 10, 20], [1, 2]), "2 spreads for 3 angles"),
        (lambda: fb.sweep_sinr([fb.SingleTap()], fb.Scenario(active=range(9)), subcarrier=9), "active ones are 0 to 8"),
    ],
)
def test_settings_that_do_not_go_together(call, message):
    with pytest.raises(fb.InputError, match=message):
        call()


def test_the_genie_knows_of_the_guard_bands_too():
    """With two antennas, fades in the guard bands would otherwise spoil its Stage 1."""
    cell = fb.Scenario(profiles="ETU", active=LTE)
    h = cell.draw(2, 0)
    for known in (cell.known(h, 40, 0), cell.frame(h, 0).known(40)):
        told, untold = (fb.link_powers(fb.TwoStage().design(cell.bank, one), h, 0).sir_db for one in (known, h))
        assert np.array_equal(known, h) and told > untold + 3


def test_pilot_contamination_has_its_ceiling():
    def sir(reuse):
        cells = fb.Scenario(bank=fb.FilterBank(64), profiles=["EPA"] * 2, neighbours_db=[-6, -9], reuse_pilots=reuse)
        return fb.sweep_sinr([fb.TwoStage()], cells, antennas=4096, trials=8).sir_db.values.ravel()

    ceiling = -10 * np.log10(10**-1.2 + 10**-1.8)
    assert_allclose(sir(True), ceiling, atol=0.3)
    assert (sir(False) > ceiling + 15).all()


def test_aligned_users_share_one_mean_delay():
    aligned, timing = fb.Scenario(pilots=4).aligned()
    means = [np.arange(len(user.power)) @ user.power for user in aligned.users]
    assert timing == 8 and aligned.pilots == 4 and np.abs(np.subtract(means, timing)).max() <= 0.5
    assert [user.lead for user in aligned.users[::2]] == [6, 4, 8, 5]
