"""The band in which a channel is known stays with its taps."""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import H, response

import fbmc_core as fb


def test_averages_cover_only_the_subcarriers_with_data(fbmc, tmp_path):
    bank, bins = fb.FilterBank(64), np.fft.fftfreq(64, 1 / 64)
    h, rows = H[..., 3:9], np.flatnonzero(np.abs(bins) <= 20)
    np.save(path := tmp_path / "h.npy", np.fft.fft(h, 64) * (np.abs(bins) <= 20))
    equalizer = fb.SingleTap().design(bank, h)
    each = [fb.link_powers(equalizer, h, m) for m in rows]
    expected = 10 * np.log10(sum(p.signal for p in each) / sum(p.interference + p.noise(10) for p in each))

    call = (
        "evaluate",
        path,
        "--domain",
        "frequency",
        "--subcarriers",
        64,
        "--scheme",
        "single-tap",
        "--timing-offset",
        0,
    )
    got = json.loads(fbmc(*call, "--json"))
    assert_allclose(got["sinr_db"], expected, atol=1e-4)
    assert got["subcarriers_averaged"] == 41 and got["fit_error_db"] < -100
    assert "subcarriers 0 to 20 and 44 to 63" in (table := fbmc(*call)) and "The taps fit the response to" in table
    assert "guard band" in fbmc(*call, "--subcarrier", 32, status=2)

    read = pickle.loads(pickle.dumps(fb.load_channel(path, domain="frequency") * 1.0))
    assert_allclose(fb.link_powers(equalizer, read).sinr_db(10), expected, atol=1e-4)
    frame = fb.Frame(bank, read, 0, symbols=8)
    errors = (frame.estimates(equalizer, 10) - frame.sent) ** 2
    assert_allclose(frame.mse(frame.estimates(equalizer, 10)), errors[:, rows].mean(axis=(1, 2)))
    normalised = fb.load_channel(path, domain="frequency", normalize=True)
    assert_allclose(
        np.mean(np.abs(np.fft.fft(normalised, 6400)[..., np.r_[-2000:2001]]) ** 2, axis=(0, 2)), 1, rtol=0.01
    )


def test_joined_sets_keep_their_band():
    h = fb.as_channel(response(np.arange(-50, 50) / 256), domain="frequency-centred", bin_spacing=30e3)
    for channels in ([h, h], np.stack([h, h]), np.concatenate([h[None], h[None]])):
        with pytest.raises(fb.InputError, match="guard band"):
            fb.sweep_sinr([fb.SingleTap()], fb.Scenario(channels=channels), subcarrier=120)
