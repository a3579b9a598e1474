"""Channel estimates from a real preamble."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from setups import ACTIVE, LTE, OFDM, db, flat_channel
from setups import BANK_32 as BANK

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal
from fbmc_core.extensions.preamble import TapEstimator, ofdm_pilots


def test_the_estimator_is_the_literal_lmmse(rng):
    """With the data's whole covariance, built symbol by symbol."""
    bank, taps, powers, noise = fb.FilterBank(8), 3, np.array([1.0, 0.2]), 1e-3
    pilots = rng.choice([-1.0, 1.0], (2, 8, 4))
    estimator = TapEstimator.for_fbmc(bank, pilots, taps, range(5, 11))
    n = estimator.rows.size

    def delayed(x):
        return scipy.linalg.convolution_matrix(np.pad(x, (0, n)), taps)[:n]

    X = np.hstack([delayed(x) for x in bank.modulate(pilots)])
    D = np.hstack([delayed(x) for x in bank.modulate(np.eye(88).reshape(88, 8, 11)[np.arange(88) % 11 >= 5])])
    P = np.diag(np.repeat(powers / taps, taps))
    A = P @ X.conj().T @ np.linalg.inv(X @ P @ X.conj().T + powers.sum() / taps * D @ D.conj().T + noise * np.eye(n))
    y = complex_normal(rng, (3, n))
    assert_allclose(estimator.estimate(y, powers, noise).reshape(3, -1), y @ A.T, atol=1e-10)
    assert_allclose(estimator.covariance(powers, noise), P - A @ X @ P, atol=1e-12)


@pytest.mark.parametrize("ofdm", [None, OFDM], ids=["FBMC", "CP-OFDM"])
@pytest.mark.parametrize("active", [None, ACTIVE], ids=["all", "guard bands"])
@pytest.mark.parametrize(("snr_db", "guard"), [(0, 2), (40, 2), (40, 0)])
def test_the_error_has_the_predicted_covariance(ofdm, active, snr_db, guard):
    """Whitened by the prediction, it has unit power in every direction."""
    white = []
    for seed in range(60):
        options = {"active": active, "gains_db": [0, -15], "preamble": 5, "guard": guard, "symbols": 10}
        frame = fb.Frame(BANK, flat_channel(40, seed=seed), 100 + seed, **options)
        error = np.asarray(frame.known(snr_db, ofdm) - frame.h).reshape(40, -1)
        white.append(np.linalg.solve(np.linalg.cholesky(frame.error_covariance(snr_db, ofdm)), error.T))
    powers = np.linalg.eigvalsh(np.cov(np.hstack(white)))
    assert powers.mean() == pytest.approx(1, abs=0.07) and powers.min() > 0.7 and powers.max() < 1.3


def test_both_waveforms_have_pilots_of_one_energy_and_estimate_as_well():
    frame = fb.Frame(fb.FilterBank(), flat_channel(8, 8, 47), 0, active=LTE, preamble=8)
    theirs = ofdm_pilots(8, 8, np.isin(np.arange(256), LTE), np.random.default_rng(0))
    both = (
        TapEstimator.for_fbmc(frame.bank, frame.pilots, 47, range(10, 99)),
        TapEstimator.for_ofdm(46, theirs, 47),
    )
    for energy in (np.sum(np.abs(both[0].pilots) ** 2), np.sum(np.abs(both[1].pilots[:, both[1].rows]) ** 2)):
        assert energy == pytest.approx(8 * 150 * 8, rel=1e-3)
    errors = [np.fft.fft(frame.known(10, ofdm) - frame.h, 256)[..., LTE] for ofdm in (None, fb.CPOFDM(46))]
    assert db(np.mean(np.abs(errors[0]) ** 2)) == pytest.approx(db(np.mean(np.abs(errors[1]) ** 2)), abs=1)


@pytest.mark.parametrize(("users", "preamble"), [(8, 8), (5, 7), (3, 2)])
def test_the_pilots_are_as_good_as_orthogonal_ones(users, preamble):
    """Those leave each tap an error of the noise over their energy. FBMC's tails cost a little."""
    frame = fb.Frame(fb.FilterBank(), flat_channel(2, users, 47), 0, preamble=preamble)
    fbmc, ofdm = (np.diag(frame.error_covariance(20, w)).real.mean() for w in (None, fb.CPOFDM(46)))
    assert ofdm == pytest.approx(0.01 / (256 * preamble), rel=0.01) and 0 < db(fbmc / ofdm) < 1


def test_a_preamble_costs_the_share_of_its_samples_that_the_taps_take():
    cell = fb.Scenario(bank=fb.FilterBank(64), profiles=["EPA"] * 4)
    genie, real = (fb.sweep_sinr([fb.TwoStage()], replace(cell, preamble=n), trials=100).sinr_db for n in (None, 8))
    assert (genie - real).mean() == pytest.approx(db(1 + 4 * len(cell.users[0].power) / (8 * 32)), abs=0.15)
