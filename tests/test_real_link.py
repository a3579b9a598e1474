"""Guard bands, unequal users, a real preamble, a correlated array and the achievable rate."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal
from fbmc_core.extensions.preamble import TapEstimator, ofdm_pilots
from fbmc_core.presentation import FigureRun

BANK = fb.FilterBank(32)
ACTIVE = np.arange(-9, 10) % 32
LTE = np.arange(-75, 75) % 256
OFDM = fb.CPOFDM(8)


def db(power):
    return 10 * np.log10(power)


def flat_channel(antennas, users=2, taps=5, seed=0):
    """As the estimator expects it: all taps equally strong."""
    return complex_normal(seed, (antennas, users, taps)) / taps**0.5


def test_subcarriers_that_are_not_active_are_silent_and_not_counted():
    frame = fb.Frame(BANK, flat_channel(4), 0, active=ACTIVE, preamble=4)
    unused = np.setdiff1d(np.arange(32), ACTIVE)
    assert not frame.sent[:, unused].any() and not frame.pilots[:, unused].any() and frame.pilots[:, ACTIVE].all()
    wrong = frame.sent.copy()
    wrong[:, unused] = 9
    wrong[0, ACTIVE[0]] += 1
    assert_allclose(frame.mse(wrong), [1 / 19, 0])
    assert frame.bit_error_rate(wrong)[1] == 0 and frame.achievable_rate(wrong)[1] == pytest.approx(4)


@pytest.mark.parametrize("scheme", [fb.SingleTap(), fb.HighRate(), fb.FrequencySpreading()], ids=lambda s: s.label)
def test_exact_powers_with_silent_subcarriers_match_the_waveform(scheme):
    active, h = [3, 4, 5, 9, 11, 31, 0], flat_channel(3, taps=8)
    equalizer, frame = scheme.design(BANK, h), fb.Frame(BANK, h, 1, symbols=6000, order=4, active=active)
    estimates = frame.estimates(equalizer, np.inf)
    for m in (3, 4, 9, 0):
        p = fb.link_powers(equalizer, h, m, active=active)
        error = estimates[:, m] - np.sqrt(p.signal)[:, None] * frame.sent[:, m]
        assert_allclose(db(np.mean(error**2, axis=1)), db(p.interference), atol=0.4)
    each = [fb.link_powers(equalizer, h, m, active=active).ici for m in active]
    assert_allclose(fb.link_powers(equalizer, h, active=active).ici, np.mean(each, axis=0))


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


@pytest.mark.parametrize(
    ("active", "middle"), [(ACTIVE, 0), (range(4, 29), 16), (range(32), 16), (np.arange(32) < 7, 3)]
)
def test_sweep_sinr_looks_well_inside(active, middle):
    scenario = fb.Scenario(bank=BANK, profiles="EPA", active=active)
    assert fb.sweep_sinr([fb.SingleTap()], scenario, trials=1).subcarrier == middle


def test_a_gain_is_a_change_of_that_users_snr():
    cell = fb.Scenario(bank=BANK, profiles=["flat"] * 2)
    grid = {"schemes": [fb.SingleTap(), OFDM], "snr_db": [0, 10], "trials": 2, "by_user": True, "rate": True}
    even, uneven = (fb.sweep_mse(scenario=one, **grid) for one in (cell, replace(cell, gains_db=[0, -10])))
    for name in ("mse_db", "ber", "rate"):
        assert_allclose(uneven[name].sel(user=1, snr_db=10), even[name].sel(user=1, snr_db=0), atol=0.01)
        assert_allclose(uneven[name].sel(user=0), even[name].sel(user=0), atol=0.01)
    pooled = fb.sweep_mse(scenario=cell, **grid | {"by_user": False})
    assert_allclose(pooled.ber, even.ber.mean("user"))


def test_gains_reach_frames_own_channels_and_the_papers_estimate():
    h, gains = flat_channel(4), [0, -20]
    assert_allclose(fb.Frame(BANK, h, 0, gains_db=gains).h, h * [[1], [0.1]])
    own = [fb.Scenario(bank=BANK, channels=h, gains_db=gains), fb.Scenario(bank=BANK, channels=h * [[1], [0.1]])]
    assert_allclose(*(fb.sweep_sinr([fb.TwoStage()], one).sinr_db for one in own))
    weak, unit = (
        fb.Scenario(bank=BANK, profiles="EPA", gains_db=[-20], pilots=2),
        fb.Scenario(bank=BANK, profiles="EPA", pilots=2),
    )
    assert_allclose(weak.known(weak.draw(4, 0), 20, 1), 0.1 * unit.known(unit.draw(4, 0), 0, 1))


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


def test_pilots_guard_tails_and_prefix_are_charged():
    frame = fb.Frame(BANK, flat_channel(4), 0, symbols=20, preamble=5, guard=3)
    assert frame.useful_share() == 10 * 32 / BANK.modulate(np.zeros((32, 28))).size
    assert frame.useful_share(OFDM) == 10 * 32 / fb.ofdm_modulate(np.zeros((32, 13)), 8).size
    for ofdm, scheme in ((None, fb.FrequencySpreading()), (OFDM, OFDM)):
        assert frame.mse(frame.estimates(scheme.design(BANK, frame.known(np.inf, ofdm)), np.inf)).max() < 1e-3


def test_every_scheme_stays_within_4_db_of_its_genie_and_stage_1_needs_the_band():
    class Unaware:
        def design(self, bank, h):
            return fb.TwoStage().design(bank, np.array(h))

    schemes = [fb.TwoStage(), fb.HighRate(), fb.FractionalMultiTap(), fb.CPOFDM(46), Unaware()]
    grid = {"antennas": 32, "snr_db": [0, 20, 40], "trials": 2, "symbols": 16}
    genie, real = (fb.sweep_mse(schemes, fb.Scenario(active=LTE, preamble=n), **grid).mse_db for n in (None, 8))
    loss = (real - genie).values
    assert loss[:4].min() > 0 and loss[:4].max() < 4 and loss[4].max() > 10


@pytest.mark.parametrize("length", [None, 96])
def test_stage_1_keeps_its_samples_in_the_band_and_one_subcarrier_matches_all(length):
    known = fb.Frame(BANK, flat_channel(4), 0, active=ACTIVE, preamble=4).known(30)
    spectra = [np.fft.fft(fb.HighRate(length=length).design(BANK, h).coefficients) for h in (known, np.array(known))]
    kept = ACTIVE * (length or 32) // 32
    assert_allclose(spectra[0][..., kept], spectra[1][..., kept], atol=1e-12)
    whole, one = (fb.TwoStage(length=length).design(BANK, known, subcarrier=m).coefficients for m in (None, 9))
    assert_allclose(whole[9], one[0], atol=1e-12)


def test_a_preamble_costs_the_share_of_its_samples_that_the_taps_take():
    cell = fb.Scenario(bank=fb.FilterBank(64), profiles=["EPA"] * 4)
    genie, real = (fb.sweep_sinr([fb.TwoStage()], replace(cell, preamble=n), trials=100).sinr_db for n in (None, 8))
    assert (genie - real).mean() == pytest.approx(db(1 + 4 * len(cell.users[0].power) / (8 * 32)), abs=0.15)


@pytest.mark.parametrize(("angle", "spread", "spacing"), [(30, 10, 0.5), (-70, 2, 0.5), (0, 60, 2.0)])
def test_the_arrays_correlation_is_its_integral(angle, spread, spacing):
    def integral(distance):
        def wave(delta):
            return np.exp(2j * np.pi * spacing * distance * np.sin(np.radians(angle + delta))) * density.pdf(delta)

        return scipy.integrate.quad(wave, -7 * spread, 7 * spread, complex_func=True, limit=500)[0]

    density, array = scipy.stats.norm(0, spread), fb.LinearArray([10, angle], [5, spread], spacing)
    expected = [integral(distance) for distance in range(6)]
    assert_allclose(array.correlation(6, 1), scipy.linalg.toeplitz(expected), atol=1e-7)
    h = fb.draw_channel([fb.Profile(np.ones(20000))] * 2, 6, 0, array=array)[:, 1]
    assert_allclose(h @ h.conj().T, scipy.linalg.toeplitz(expected), atol=0.03)


def test_no_spread_and_a_line_of_sight_give_a_plane_wave():
    for profile, spread in (("EPA", 0), (fb.Profile([1.0], line_of_sight=1.0), 20)):
        h = fb.Scenario(profiles=[profile], array=fb.LinearArray([30], spread)).draw(8, 0)
        assert_allclose(h[1:], 1j * h[:-1], atol=1e-6)


@pytest.mark.parametrize(("order", "sinr_db"), [(4, 0), (16, 3), (16, 12), (64, 15), (256, 20)])
def test_the_rate_in_white_noise_is_its_integral(rng, order, sinr_db):
    width = int(np.log2(order)) // 2
    labels = (np.arange(2**width)[:, None] >> np.arange(width)) & 1
    levels = fb.bits_to_qam(np.hstack([labels, labels]), order).real[:, 0]
    r, step = np.linspace(-8, 8, 8001, retstep=True)
    given_level = scipy.stats.norm.pdf(r, levels[:, None], 10 ** (-sinr_db / 20))

    def entropy(density):
        return step * scipy.special.entr(density.mean(axis=0)).sum() / np.log(2)

    halves = [entropy(given_level[bit == value]) / 2 for bit in labels.T for value in (0, 1)]
    frame = fb.Frame(BANK, np.ones((1, 1, 1)), rng, symbols=4000, order=order)
    received = frame.sent + 10 ** (-sinr_db / 20) * rng.normal(size=frame.sent.shape)
    assert frame.achievable_rate(received) == pytest.approx(2 * (width * entropy(given_level) - sum(halves)), abs=0.02)
    assert frame.achievable_rate(3 * received) == pytest.approx(frame.achievable_rate(received))


@pytest.mark.parametrize("kind", [fb.SingleTap, fb.TwoStage, fb.HighRate, fb.FrequencySpreading, fb.CPOFDM])
def test_without_its_bias_mmse_decides_as_zf_does_for_one_user(kind):
    cell = fb.Scenario(bank=BANK, profiles="flat")
    results = fb.sweep_mse(
        {c: kind(criterion=c, **{"prefix": 8} if kind is fb.CPOFDM else {}) for c in ("zf", "mmse")},
        cell,
        antennas=1,
        snr_db=5,
        trials=2,
    )
    zf, mmse = results.isel(scheme=0), results.isel(scheme=1)
    assert mmse.ber.item() == pytest.approx(zf.ber.item(), abs=1e-4) and mmse.mse_db < zf.mse_db


def test_a_5g_link_in_one_call():
    cell = fb.Scenario(
        bank=fb.FilterBank(1024),
        profiles=["TDL-C:300ns"] * 4,
        sample_rate="30.72MHz",
        active=np.arange(-300, 300) % 1024,
        gains_db=[0, -5, -10, -15],
        preamble=4,
    )
    results = fb.sweep_mse(
        [fb.TwoStage()], cell, antennas=32, snr_db=0, order=64, symbols=8, trials=2, by_user=True
    ).squeeze()
    assert (
        (np.diff(results.ber) > 0).all()
        and (results.ber_low <= results.ber).all()
        and (results.ber < results.ber_high).all()
    )


def test_naming_every_subcarrier_and_no_gain_changes_nothing():
    plain = fb.Scenario(bank=BANK, profiles=["EPA"] * 2)
    for sweep, name in ((fb.sweep_sinr, "sinr_db"), (fb.sweep_mse, "mse_db")):
        both = (
            sweep([fb.TwoStage()], one, trials=2)[name]
            for one in (plain, replace(plain, active=range(32), gains_db=[0, 0]))
        )
        assert_array_equal(*both)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"active": []}, "at least one subcarrier"),
        ({"active": [0, 256]}, "from 0 to 255, not 256"),
        ({"active": [-1]}, "add M"),
        ({"active": [1.5]}, "whole number"),
        ({"active": 150}, "lists the indices"),
        ({"active": [0, 1] * 128}, "twice"),
        ({"preamble": 2}, "use at least 3 symbols"),
        ({"preamble": 0}, "too short"),
        ({"preamble": 8, "active": [7]}, "use at least 16 symbols"),
        ({"preamble": 8, "guard": -1}, "guard"),
        ({"gains_db": [0, 3]}, "2 values for 8 users"),
        ({"gains_db": [np.nan] * 8}, "finite"),
        ({"estimate_taps": 20}, "preamble too"),
    ],
    ids=str,
)
def test_bad_input_to_a_scenario_or_a_frame(options, message):
    with pytest.raises(fb.InputError, match=message):
        fb.Scenario(**options)
    with pytest.raises(fb.InputError, match=message):
        fb.Frame(fb.FilterBank(), flat_channel(8, 8, 47), 0, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.Scenario(preamble=8, pilots=8), "not both"),
        (lambda: fb.Scenario(preamble=8, neighbours_db=[-10]), "one cell"),
        (lambda: fb.Scenario(array=fb.LinearArray([0, 10])), "2 angles for 8 users"),
        (lambda: fb.LinearArray([0, 10, 20], [1, 2]), "2 spreads for 3 angles"),
        (lambda: fb.sweep_sinr([fb.SingleTap()], fb.Scenario(active=range(9)), subcarrier=9), "active ones are 0 to 8"),
    ],
)
def test_settings_that_do_not_go_together(call, message):
    with pytest.raises(fb.InputError, match=message):
        call()


def test_figures_take_guard_bands_gains_and_a_preamble():
    given = {"profiles": "EPA,EPA,EVA", "occupied": 0.5, "user_gains_db": "0,0,-9", "preamble": "4"}
    cell = FigureRun("sinr-vs-snr", given).scenario(fb.FilterBank(64))
    assert (cell.active, cell.gains_db, cell.preamble) == ((*range(16), *range(48, 64)), (0, 0, -9), 4)


def test_the_genie_knows_of_the_guard_bands_too():
    """With two antennas, fades in the guard bands would otherwise spoil its Stage 1."""
    cell = fb.Scenario(profiles="ETU", active=LTE)
    h = cell.draw(2, 0)
    for known in (cell.known(h, 40, 0), cell.frame(h, 0).known(40)):
        told, untold = (fb.link_powers(fb.TwoStage().design(cell.bank, one), h, 0).sir_db for one in (known, h))
        assert np.array_equal(known, h) and told > untold + 3
