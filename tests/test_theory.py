import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import hyp2f1, ndtr

import fbmc_core as fb

Q, OTHER = np.array([0.5, 0.3, 0.15, 0.05]), np.array([0.2, 0.7, 0.1])


@pytest.mark.parametrize("M", [6, 10])
@pytest.mark.parametrize("source", [None, OTHER])
def test_reduced_sums_equal_the_printed_ones(M, source):
    sender = None if source is None else fb.Profile(source)
    reduced = fb.error_statistics(fb.Profile(Q), M, 16, form="printed", source=sender)
    expected = literal.appendix_b(Q, source, M, 16)
    assert np.abs(expected[0]).max() > 1e-4
    assert_allclose(reduced, expected, atol=1e-12)


@pytest.mark.parametrize("M", [6, 8])  # at M = 6 the pseudo-covariance pairs different lags
def test_exact_statistics_equal_simulation(rng, M):
    draws, antennas = 100000, 6
    h = literal.random_channel(rng, draws, antennas, 4) * np.sqrt(4 * Q)
    response = np.fft.fft(h, M)
    g = np.roll(np.fft.ifft(response.conj() / (np.abs(response) ** 2).sum(axis=1, keepdims=True)), M // 2, axis=2)
    error = np.fft.ifft((np.fft.fft(g, M + 3) * np.fft.fft(h, M + 3)).sum(axis=1)) - (np.arange(M + 3) == M // 2)
    covariance, pseudo = fb.error_statistics(fb.Profile(Q), M, antennas)
    scale = np.abs(covariance).max()
    assert_allclose(covariance, error.T @ error.conj() / draws, atol=0.03 * scale)
    assert_allclose(pseudo, error.T @ error / draws, atol=0.03 * scale)
    assert M != 6 or np.abs(pseudo).max() > 0.06 * scale


@pytest.mark.parametrize("antennas", [2, 4, 16, 1024])
def test_combiner_correlation(antennas):
    t = np.array([0, 0.3j, 0.5, 0.9])
    assert_allclose(fb.combiner_correlation(t, antennas), t * hyp2f1(1, 1, antennas + 1, abs(t) ** 2) / antennas)
    assert fb.combiner_correlation(1, antennas + 1) == pytest.approx(1 / antennas)


@pytest.mark.parametrize("subcarrier", [0, 3])
def test_error_power_predicts_the_sir(subcarrier):
    bank, profile = fb.FilterBank(8), fb.Profile(Q)
    scenario = fb.Scenario(bank=bank, profiles=profile)
    results = fb.sweep_sinr([fb.HighRate()], scenario, antennas=12, subcarrier=subcarrier, trials=3000)
    predicted = fb.predicted_sinr_db(bank, profile, 12, 200, subcarrier=subcarrier)[0]
    assert predicted < fb.sir_bound_db(bank) - 15  # the error term is what is being tested
    assert results.sir_db.item() == pytest.approx(predicted, abs=0.4)


@pytest.mark.parametrize(("profiles", "trials"), [("ETU", 600), (fb.PAPER_PROFILES, 300)])
def test_corrected_theory_predicts_the_sinr(profiles, trials):
    scenario = fb.Scenario(profiles=profiles)
    results = fb.sweep_sinr([fb.TwoStage()], scenario, antennas=[16, 32], snr_db=[10, 30], trials=trials)
    for antennas in (16, 32):
        for snr_db in (10, 30):
            predicted = fb.predicted_sinr_db(scenario.bank, profiles, antennas, snr_db)
            assert_allclose(results.sinr_db.sel(antennas=antennas, snr_db=snr_db)[0], predicted, atol=0.3)


@pytest.mark.parametrize("offset", [0, 4])
def test_single_tap_reaches_its_ceiling(rng, offset):
    bank, h = fb.FilterBank(), fb.draw_channel("ETU", 30000, rng)
    sir = fb.link_powers(fb.SingleTap(timing_offset=offset).design(bank, h, subcarrier=9), h).sir_db[0]
    assert sir == pytest.approx(fb.single_tap_ceiling_db(bank, "ETU", offset), abs=0.2)


def test_bit_error_rate_formula(rng):
    assert fb.qam_bit_error_rate(4, 7.0) == pytest.approx(ndtr(-(10**0.35)))
    for order, sinr_db in ((16, 0), (64, 16), (256, 22)):
        bits = rng.integers(2, size=1200000)
        noisy = fb.add_noise(fb.bits_to_qam(bits, order), sinr_db - 10 * np.log10(2), rng)
        measured = np.mean(fb.qam_to_bits(noisy, order) != bits)
        assert measured == pytest.approx(fb.qam_bit_error_rate(order, sinr_db), rel=0.02)


def test_operation_counts_by_hand():
    counts = fb.design_multiplications(fb.FilterBank(16, 4), antennas=3, users=2, taps=5, decimation=4)
    assert [counts[name] for name in ("Single-tap", "Single-tap&PDP", "Multi-tap", "Two-stage")] == [
        16 * 4 * 3,
        16 * 2 * (2 * 3 + 16 * 4 + 5 * 16),
        5 * 16 * 2 * 3 * (2 + 5),
        16 * 2 * 3 * (16 * 64 + 5 * (64 + 4 * 5)) / 4 + 16 * 4 * 3,
    ]
    assert fb.receive_multiplications(fb.FilterBank(16, 4), 3, 2)["Two-stage"] == 2 * 3 * (64 + 64) + 16 * 2 * 3 * 5


def test_the_rivals_operation_counts_by_hand():
    bank, filters = fb.FilterBank(16, 4), 16 * 2 * 3
    design = fb.design_multiplications(bank, antennas=3, users=2, channel_taps=4)
    assert design["Fractional multi-tap"] == filters * (3 * 2 + 3 * 4 + 25)
    assert design["Frequency spreading"] == filters * 4 * (2 + 4)
    assert design["Single-tap&FSE"] == pytest.approx(filters * (2 + 4 + 4) + 32 * (16 * (3 + 5) + 125 / 3))
    assert fb.design_multiplications(bank, 3, 2, taps=4)["Fractional multi-tap"] == filters * (4 * 2 + 5 * 4 + 16)
    receive = fb.receive_multiplications(bank, antennas=3, users=2)
    assert receive["Fractional multi-tap"] == receive["Two-stage"]
    assert receive["Frequency spreading"] == 3 * 64 * 6 + 4 * filters + 32 * 7
    assert receive["Single-tap&FSE"] == 2 * (3 * 128 + filters) + 32 * 5


def test_stage1s_operation_counts_by_hand():
    bank, filters = fb.FilterBank(16, 4), 16 * 2 * 3
    receive = fb.receive_multiplications(bank, antennas=3, users=2)
    assert receive["High-rate"] == filters * 8 + 2 * 128
    assert receive["High-rate, overlap-save"] == (5 * 64 * 6 + 64 * 2 * 3) / 6 + 2 * 128
    assert fb.design_multiplications(bank, 3, 2)["High-rate, overlap-save"] == filters * (2 + 4 + 4 * 6)


def test_theory_refuses_what_it_does_not_cover():
    with pytest.raises(fb.InputError, match="162 taps"):
        fb.error_statistics("VehB", 256, 16)
    with pytest.raises(fb.InputError, match="more antennas than users"):
        fb.predicted_sinr_db(fb.FilterBank(), fb.PAPER_PROFILES, 8, 10)
