"""Sionna's layouts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import DELAYS, GAINS, QUIET, RATE, H, sampled, sinr

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal


def test_sionnas_passband_gains_need_the_carrier():
    seconds = DELAYS / RATE + 1e-6 + np.arange(16)[:, None, None] * complex_normal(2, (2, 4)).real / 7e9
    baseband = GAINS[:1] * np.exp(-2j * np.pi * 3.5e9 * seconds)
    a, tau = np.broadcast_to(GAINS[:1], GAINS.shape)[None, :, :, None], seconds[None, :, :, None]
    expected = sinr(sampled(baseband, seconds * RATE))
    for gains in (a, np.stack([a.real, a.imag])):
        assert_allclose(sinr(fb.as_channel(gains, delays=tau, carrier="3.5GHz")), expected, atol=0.01)
        with pytest.raises(fb.InputError, match="passband.*--carrier"):
            fb.as_channel(gains, delays=tau)
    with pytest.warns(fb.InputWarning, match="Paths.a, which is passband and needs --carrier"):
        fb.as_channel(GAINS[None, :, :, None], delays=DELAYS[None] / RATE)
    with pytest.warns(fb.InputWarning, match="baseband without --carrier"):
        fb.as_channel(baseband[None, :, :, None, :, None], delays=tau, carrier=3.5e9)


@QUIET
def test_sionnas_batches_time_steps_taps_and_responses(tmp_path):
    steps = np.stack([GAINS, 2 * GAINS, 3 * GAINS], axis=-1)[None, :, :, None]
    np.savez(
        path := tmp_path / "h.npz",
        a=np.stack([steps, 1j * steps]),
        tau=np.stack([DELAYS, DELAYS[::-1]])[:, None] / RATE + 1e-6,
    )
    h = fb.load_channels(path)
    assert len(h) == 6
    assert_allclose(h[1], 2 * sampled(GAINS, DELAYS), atol=1e-12)
    assert_allclose(h[5], 3j * sampled(GAINS, DELAYS[::-1]), atol=1e-12)
    assert (fb.as_channel(H[None, :, :, None, None], domain="taps") == H).all()
    downlink = np.fft.fftshift(np.fft.fft(H, 128), 2).swapaxes(0, 1)[:, None, None, :, None]
    assert_allclose(fb.as_channel(downlink, domain="frequency-centred"), H, atol=1e-12)
