import csv

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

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


def test_fading_has_the_profiles_power_and_independent_taps(rng):
    h, q = fb.draw_channel(["PedA", "ETU"], 20000, rng), fb.load_profile("PedA").power
    assert h.shape == (20000, 2, 47) and not h[:, 0, 12:].any()
    white = h[:, 0, :12] / np.sqrt(q)
    assert_allclose(white.conj().T @ white / 20000, np.eye(12), atol=0.03)
    assert_allclose(white.T @ white / 20000, 0, atol=0.04)


def test_line_of_sight_is_rician(rng):
    profile = fb.load_profile("TDL-D:300ns")
    power = np.abs(fb.draw_channel(profile, 40000, rng)[:, 0, profile.lead]) ** 2
    total, direct = profile.power[profile.lead], profile.line_of_sight
    assert 0.85 < direct < total
    assert (power.mean(), power.var()) == pytest.approx((total, total**2 - direct**2), rel=0.03)


def test_a_delayed_profile_gives_the_delayed_channel():
    profile = fb.load_profile("TDL-D:300ns")
    assert_allclose(fb.draw_channel(profile.delayed(3), 4, 0)[..., 3:], fb.draw_channel(profile, 4, 0))


def test_a_larger_array_contains_the_smaller():
    profiles = ["EVA", "TDL-E:100ns"]
    assert (fb.draw_channel(profiles, 9, 3)[:4] == fb.draw_channel(profiles, 4, 3)).all()


@pytest.mark.parametrize(("taps", "samples"), [(1, 5), (7, 1000), (300, 40), (100, 3000)])
def test_propagate_is_convolution(rng, taps, samples):
    h, x = literal.random_channel(rng, 18, 2, taps), rng.normal(size=(2, samples))
    expected = np.array([sum(np.convolve(x[u], h[r, u]) for u in range(2)) for r in range(18)])
    assert_allclose(fb.propagate(x, h), expected, atol=1e-10)
    turn = np.exp(2j * np.pi * 0.01 * (np.arange(expected.shape[1]) - 3))
    assert_allclose(fb.propagate(x, h, carrier_offset=0.01, measured_at=3), expected * turn, atol=1e-10)


def test_doppler_has_clarkes_autocorrelation(rng):
    y = fb.propagate(np.ones((1, 60)), np.ones((20000, 1, 1)), doppler=0.01, measured_at=10, rng=rng)
    assert_allclose(y.mean(axis=0), j0(2 * np.pi * 0.01 * (np.arange(60) - 10)), atol=0.02)


def test_noise_power(rng):
    assert np.mean(np.abs(fb.add_noise(np.zeros(100000), 20, rng)) ** 2) == pytest.approx(0.01, rel=0.02)


def test_estimate_has_the_lmmse_error(rng):
    h = fb.draw_channel("EVA", 3000, rng)
    estimate = fb.estimate_channel(h, 64, -10, 1, pilots=8)
    error = np.fft.fft(estimate) - np.fft.fft(h, 64)
    assert np.mean(np.abs(error) ** 2) == pytest.approx(10 / (16 + 10), rel=0.02)
    assert abs(np.mean(error * np.fft.fft(estimate).conj())) < 0.01  # the orthogonality principle
    assert_allclose(fb.estimate_channel(h, 64, -10, 1, taps=28), estimate[..., :28])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.load_profile("ETUU"), "Did you mean 'ETU'"),
        (lambda: fb.load_profile("TDL-A"), "TDL-A:300ns"),
        (lambda: fb.load_profile("TDL-A:300"), "Check the unit"),
        (lambda: fb.load_profile("ETU", 0), "sample_rate"),
        (lambda: fb.Profile([0, -3, -6]), "linear power"),
        (lambda: fb.draw_channel([], 4, 0), "empty"),
        (lambda: fb.draw_channel("EVA", 0, 0), "antennas"),
        (lambda: fb.draw_channel(["VehB"] * 200, 60000, 0), "the limit is"),
        (lambda: fb.propagate(np.ones((2, 9)), np.ones((3, 1, 2))), "1 users"),
        (lambda: fb.propagate(np.ones((1, 9)), np.ones((3, 1, 2)), doppler=300), "cycles per sample"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(fb.InputError, match=message):
        call()
