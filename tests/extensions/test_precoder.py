"""The downlink, against its waveform."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANK_32 as BANK
from setups import db, flat_channel

import fbmc_core as fb


@pytest.mark.parametrize(
    "scheme", [fb.SingleTap(), fb.MultiTap(3), fb.TwoStage(4, 1, timing_offset=1), fb.SingleTapFSE(3)]
)
@pytest.mark.parametrize("overlap", [2, 4])
def test_downlink_powers_equal_the_response_to_each_symbol(rng, scheme, overlap):
    bank, h, m, n = fb.FilterBank(8, overlap), literal.random_channel(rng, 4, 2, 3), 7, 14
    equalizer = scheme.design(bank, h)
    precoder, weights = fb.Precoder(equalizer), []
    for s in np.eye(2 * 8 * 29).reshape(-1, 2, 8, 29):
        y = np.pad(fb.propagate(precoder.transmit(s), h.swapaxes(0, 1)), ((0, 0), (0, 16)))
        weights.append(bank.demodulate(y[:, precoder.delay :], 29)[:, m, n])
    power, exact = np.square(weights).T.reshape(2, 2, 8, 29), fb.downlink_powers(precoder, h, m)
    assert_allclose(exact.signal, [power[u, u, m, n] for u in range(2)], rtol=1e-10)
    assert_allclose(exact.signal + exact.isi, [power[u, u, m].sum() for u in range(2)], rtol=1e-10)
    assert_allclose(exact.ici, [power[u, u, :m].sum() for u in range(2)], rtol=1e-10)
    assert_allclose(exact.inter_user, [power[u, 1 - u].sum() for u in range(2)], rtol=1e-10)

    s = rng.normal(size=(2, 8, 5))
    streams = [[literal.modulate(bank, s[u] * (np.arange(8) == k)[:, None]) for k in range(8)] for u in range(2)]
    terms = [np.convolve(streams[u][k], literal.full_rate(equalizer, k)[u, 3]) for u in range(2) for k in range(8)]
    assert_allclose(precoder.transmit(s)[3], np.repeat(precoder.gains, 8) @ terms, atol=1e-10)


@pytest.mark.parametrize("scheme", [fb.SingleTap(), fb.TwoStage(), fb.FrequencySpreading(timing_offset=1)])
def test_downlink_holds_the_power_and_agrees_with_the_waveform(rng, scheme):
    bank, h = fb.FilterBank(16), literal.random_channel(rng, 8, 2, 3)
    precoder, s = fb.Precoder(scheme.design(bank, h)), rng.choice([-1.0, 1.0], size=(2, 16, 30000))
    x = precoder.transmit(s)
    assert np.sum(np.abs(x) ** 2) / x.shape[1] == pytest.approx(2 * 2, rel=0.01)
    y = fb.add_noise(fb.propagate(x, h.swapaxes(0, 1)), 30, rng)
    got = bank.demodulate(y[:, precoder.delay :], 30000)[:, 5]
    gain = np.mean(got * s[:, 5], axis=1)
    measured = 10 * np.log10(gain**2 / np.var(got - gain[:, None] * s[:, 5], axis=1))
    assert_allclose(fb.downlink_powers(precoder, h, 5).sinr_db(30), measured, atol=0.2)


def test_the_downlink_shares_its_power_among_the_active_subcarriers():
    h = flat_channel(4)
    precoder = fb.Precoder(fb.SingleTap().design(BANK, h), active=[5, 6])
    s = fb.Frame(BANK, h, 0, symbols=4000, order=4, active=[5, 6]).sent
    x = precoder.transmit(s)
    assert np.sum(np.abs(x) ** 2) == pytest.approx(np.sum(s**2), rel=0.03)
    p = fb.downlink_powers(precoder, h, 5)
    heard = BANK.demodulate(fb.propagate(x, h.swapaxes(0, 1)), 4000)[:, 5]
    assert_allclose(
        db(np.mean((heard - np.sqrt(p.signal)[:, None] * s[:, 5]) ** 2, axis=1)), db(p.interference), atol=0.4
    )
