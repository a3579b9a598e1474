"""Joint MMSE, the downlink and neighbouring cells."""

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fbmc_core as fb
from fbmc_core.extensions import joint


@pytest.mark.parametrize("antennas", [3, 40])  # fewer unknowns than interferers, and more
def test_joint_mmse_is_the_literal_least_squares_solution(rng, antennas, monkeypatch):
    monkeypatch.setattr(joint, "_NEGLIGIBLE", 0)
    bank, h, m, n = fb.FilterBank(8, 3), literal.random_channel(rng, antennas, 2, 3), 5, 9
    equalizer = fb.JointMMSE(3, 2).design(bank, h, snr_db=15)
    # Row (antenna, tap) of `taps` turns the received samples into that tap's input, with the OQAM phase removed.
    f, length = literal.synthesis_filter(bank, m)[0], bank.samples(2 * n + 1) + 2
    rows = [np.roll(np.pad(f.conj(), (0, length - len(f))), 4 * n + equalizer.delay - 2 * i) for i in range(3)]
    taps = np.array(rows) / 1j ** (m + n)
    waves = [literal.modulate(bank, s) for s in np.eye(8 * (2 * n + 1)).reshape(-1, 8, 2 * n + 1)]
    A = np.array([[taps @ np.convolve(x, h[r, u]) for r in range(antennas)] for u in range(2) for x in waves])
    A = A.reshape(len(A), -1).T
    A, N = np.vstack([A.real, -A.imag]), np.kron(np.eye(antennas), taps)
    N = np.block([[N.real, -N.imag], [-N.imag, -N.real]])
    wanted = A[:, [u * len(waves) + m * (2 * n + 1) + n for u in range(2)]]
    w = np.linalg.solve(A @ A.T + 10**-1.5 / 2 * N @ N.T, wanted).T
    assert_allclose(
        equalizer.coefficients[m].reshape(2, -1), w[:, : 3 * antennas] + 1j * w[:, 3 * antennas :], atol=1e-10
    )


@given(
    seed=st.integers(0, 10**6),
    antennas=st.integers(1, 30),
    users=st.integers(1, 4),
    taps=st.integers(1, 6),
    D=st.sampled_from([8, 4, 2]),
    overlap=st.sampled_from([2, 4]),
    window=st.sampled_from(["centred", "causal"]),
    snr_db=st.integers(-10, 70),
)
def test_nothing_with_the_same_taps_beats_joint_mmse(seed, antennas, users, taps, D, overlap, window, snr_db):
    rng, bank = np.random.default_rng(seed), fb.FilterBank(16, overlap)
    h, m = literal.random_channel(rng, antennas, users, rng.integers(1, 8)), seed % 16
    best = fb.JointMMSE(taps, D, window=window).design(bank, h, snr_db=snr_db, subcarrier=m)
    schemes = []
    for criterion in ("mmse", "zf")[: 1 + (antennas > users)]:
        for method in ("least-squares", "method-1"):
            schemes.append(fb.TwoStage(taps, D, window=window, method=method, criterion=criterion))
        if window == "centred":
            schemes += [scheme(taps, D, criterion=criterion) for scheme in (fb.FractionalMultiTap, fb.SingleTapFSE)]
        if (D, window) == (8, "centred"):
            schemes += [scheme(taps, criterion=criterion) for scheme in (fb.MultiTap, fb.SingleTapPDP)]
    rivals = [scheme.design(bank, h, snr_db=snr_db, subcarrier=m) for scheme in schemes]
    nudged = best.coefficients * (1 + 1e-3 * rng.normal(size=best.coefficients.shape))
    for rival in [*rivals, fb.Equalizer(bank, nudged, D, best.delay, m)]:
        assert (rival.taps, rival.spacing, rival.delay) == (best.taps, best.spacing, best.delay)
        assert (fb.link_powers(rival, h).sinr_db(snr_db) <= fb.link_powers(best, h).sinr_db(snr_db) + 1e-5).all()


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


def test_pilot_contamination_has_its_ceiling():
    def sir(reuse):
        cells = fb.Scenario(bank=fb.FilterBank(64), profiles=["EPA"] * 2, neighbours_db=[-6, -9], reuse_pilots=reuse)
        return fb.sweep_sinr([fb.TwoStage()], cells, antennas=4096, trials=8).sir_db.values.ravel()

    ceiling = -10 * np.log10(10**-1.2 + 10**-1.8)
    assert_allclose(sir(True), ceiling, atol=0.3)
    assert (sir(False) > ceiling + 15).all()
