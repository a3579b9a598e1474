"""`fbmc profile`."""

import json

import pytest
from numpy.testing import assert_allclose

import fbmc_core as fb


def test_profile_table(fbmc):
    assert fbmc("profile", "ETU").startswith("ETU: 47 taps at 7.68 MHz, first path at tap 4")


def test_delay_spread_option(fbmc):
    got = json.loads(fbmc("profile", "tdl-c", "--delay-spread", "3e-7", "--sample-rate", "30.72e6", "--json"))
    assert_allclose(got["power"], fb.load_profile("TDL-C:300ns", 30.72e6).power)


@pytest.mark.parametrize("rate", ["30.72MHz", "30.72 MS/s", "30720 kHz", "0.03072GHz", "3.072e7", "30.72M"])
def test_rates_may_have_units(fbmc, rate):
    expected = fb.load_profile("ETU", 30.72e6).power.tolist()
    assert json.loads(fbmc("profile", "ETU", "--sample-rate", rate, "--json"))["power"] == expected
    assert fb.Scenario(profiles="ETU", sample_rate=rate).users[0].power.tolist() == expected


def test_a_rate_that_flattens_the_profile_draws_a_warning(fbmc):
    fbmc("profile", "ETU", "--sample-rate", "30.72")
    assert "write 30.72MHz" in fbmc.stderr
    fbmc("profile", "flat", "--sample-rate", "30.72")
    assert fbmc.stderr == ""
    assert "such as 7.68e6" in fbmc("profile", "ETU", "--sample-rate", "fast", status=2)
