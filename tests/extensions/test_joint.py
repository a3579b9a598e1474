"""Joint MMSE is the best use of its taps."""

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from setups import BANKS, PROFILES, M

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


@pytest.mark.parametrize("name", ["phydyas 4", "phydyas 2", "hermite 4"])
@pytest.mark.parametrize(("antennas", "snr_db"), [(4, 10), (64, 10), (64, 40), (8, 110)])
def test_joint_mmse_loses_nothing_by_its_short_cuts(monkeypatch, name, antennas, snr_db):
    h = fb.draw_channel(PROFILES, antennas, 0, 30e3 * M)

    def sinr_db():
        return fb.link_powers(fb.JointMMSE().design(BANKS[name], h, snr_db=snr_db, subcarrier=5), h).sinr_db(snr_db)

    fast = sinr_db()
    monkeypatch.setattr(joint, "rank_for", lambda bank, length, missed: length)
    monkeypatch.setattr(joint, "_MAX_PAIRED", 0)
    assert_allclose(fast, sinr_db(), rtol=0, atol=0.001)
