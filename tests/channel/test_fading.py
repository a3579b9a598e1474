"""Random channels, and a waveform's passage through them."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

import fbmc_core as fb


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
