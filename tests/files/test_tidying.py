"""Normalising and aligning the users of a channel that was read."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import H

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal


def test_path_loss_draws_a_warning_and_leaves_the_sir(fbmc, tmp_path):
    np.save(path := tmp_path / "h.npy", H * 1e-6)
    call = ("evaluate", path, "--scheme", "two-stage", "--subcarrier", 3, "--json")
    raw = json.loads(fbmc(*call))
    assert "--normalize" in fbmc.stderr
    scaled = json.loads(fbmc(*call, "--normalize"))
    assert fbmc.stderr == "" and min(scaled["sinr_db"]) > 10 > max(raw["sinr_db"])
    np.save(path, H)
    assert_allclose(raw["sir_db"], json.loads(fbmc(*call))["sir_db"], atol=1e-6)


def test_leading_and_trailing_zeros():
    padded = np.pad(H, ((0, 0), (0, 0), (300, 500)))
    assert (fb.as_channel(padded, align=True) == H).all()
    with pytest.warns(fb.InputWarning, match="300 empty taps.*--align"):
        assert fb.as_channel(padded).shape[2] == 347


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("powers", [(0.7, 0.2, 0.1), (0.1, 0.2, 0.7)])
def test_align_under_fractional_delays_and_noise(noise, powers):
    gains, starts = complex_normal(0, (64, 3, 3)) * np.sqrt(powers), np.array([10.2, 95.8, 41.0])
    h = np.einsum("rup,upl->rul", gains, np.sinc(np.arange(120) - (starts[:, None] + [0, 4.4, 9.3])[..., None]))
    h += noise * complex_normal(1, h.shape)
    aligned = fb.as_channel(h, align=True)
    shifts = [np.flatnonzero(h[0, user] == aligned[0, user, 10])[0] - 10 for user in range(3)]
    assert np.ptp(np.rint(starts) - shifts) == 0 and 0 < starts[0] - shifts[0] < 12
    assert np.sum(np.abs(aligned) ** 2) > 0.95 * np.sum(np.abs(gains) ** 2)
    with pytest.warns(fb.InputWarning, match="--align"):
        fb.as_channel(h)
