"""Delay profiles: their taps, their names and the rate at which they are sampled."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from setups import BANK_512 as BANK
from setups import FAST, PLAIN, STRICT

import fbmc_core as fb
from fbmc_core.channel.tables import STANDARD, TDL


def test_the_papers_lengths_come_out_of_the_rule():
    profiles = [fb.load_profile(name) for name in ("EVA", "ETU", "Ped.A", "ped b")]
    assert [(len(p.power), p.lead) for p in profiles] == [(28, 4), (47, 4), (12, 4), (37, 4)]


@pytest.mark.parametrize("name", STANDARD)
def test_profiles_match_an_independent_sampling(data, name):
    with open(data / "sampled_pdp_7p68MHz.csv") as file:
        power = np.array([float(row["power"]) for row in csv.DictReader(file) if row["model"] == name])
    assert_allclose(fb.load_profile(name).power, power / power.sum(), rtol=1e-9)


@pytest.mark.parametrize("name", TDL)
def test_tdl_has_the_delay_spread_asked_for(name):
    q = fb.load_profile(f"{name}:1us", sample_rate=100e6).power
    delay = np.arange(len(q)) / 100e6
    assert np.sqrt(q @ delay**2 - (q @ delay) ** 2) == pytest.approx(1e-6, rel=0.08)


def test_a_delayed_profile_gives_the_delayed_channel():
    profile = fb.load_profile("TDL-D:300ns")
    assert_allclose(fb.draw_channel(profile.delayed(3), 4, 0)[..., 3:], fb.draw_channel(profile, 4, 0))


@STRICT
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


@STRICT
def test_taps_without_paths():
    assert len(fb.Scenario(profiles=[fb.Profile([1, 1])], sample_rate=FAST).users[0].power) == 2
    for profile in (fb.load_profile("ETU").delayed(3), replace(fb.load_profile("ETU"), power=np.ones(9))):
        with pytest.raises(fb.InputError, match="taps at 7.68 MHz"):
            fb.Scenario(profiles=[profile], sample_rate=FAST)
    with pytest.warns(fb.InputWarning, match="7.68 and 30.72 MHz"):
        fb.draw_channel([fb.load_profile("ETU"), fb.load_profile("ETU", FAST)], 2, 0)


@STRICT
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


def test_files_of_one_name_stay_apart(tmp_path):
    paths = [tmp_path / name for name in ("city/pdp.csv", "hills/pdp.csv", "old/city/pdp.csv", "ETU.csv")]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(PLAIN)

    def names(*profiles):
        return [user.name for user in fb.Scenario(profiles=profiles).users]

    assert names(paths[0], paths[1], paths[0], "ETU") == ["city/pdp", "hills/pdp", "city/pdp", "ETU"]
    assert names(paths[0], str(paths[0])) == ["pdp", "pdp"]
    assert len(set(names(*paths, "ETU"))) == 5
