"""Fractional multi-tap, frequency spreading and single-tap with an FSE, against their literal equations."""

import json

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fbmc_core as fb
from fbmc_core.extensions import spreading
from fbmc_core.extensions.spreading_bank import spreading_terms

BANK = fb.FilterBank(16, 4)
H = literal.random_channel(np.random.default_rng(1), 5, 2, 4)
CRITERIA = pytest.mark.parametrize(("criterion", "regularizer"), [("zf", 0), ("mmse", 0.1)])
TIMINGS = pytest.mark.parametrize("timing", [0, 2, -3])
RIVALS = {
    "fractional-multi-tap": fb.FractionalMultiTap,
    "frequency-spreading": fb.FrequencySpreading,
    "single-tap-fse": fb.SingleTapFSE,
}


@CRITERIA
@TIMINGS
@pytest.mark.parametrize(("taps", "D"), [(1, 4), (3, 2), (4, 4), (5, None), (7, 4)])
def test_fractional_multi_tap_meets_the_matrix_at_its_frequencies(criterion, regularizer, timing, taps, D):
    scheme = fb.FractionalMultiTap(taps, D, criterion=criterion, timing_offset=timing)
    whole = scheme.design(BANK, H, snr_db=10)
    assert (whole.spacing, whole.delay) == (D or 4, taps // 2 * (D or 4) + timing)
    for m in (0, 5, 15):
        assert_allclose(
            scheme.design(BANK, H, snr_db=10, subcarrier=m).coefficients[0], whole.coefficients[m], atol=1e-10
        )
        for i in np.arange(taps) - (taps - 1) / 2:
            omega = 2 * np.pi * m / 16 + 4 * np.pi / 16 * i / (taps + 1)
            response = whole.coefficients[m] @ np.exp(-1j * omega * (whole.spacing * np.arange(taps) - whole.delay))
            assert_allclose(response, literal.combiner(H, omega, regularizer), atol=1e-10)


def test_fractional_multi_tap_at_the_symbol_rate_is_multi_tap():
    assert_allclose(
        fb.FractionalMultiTap(5, 8).design(BANK, H).coefficients, fb.MultiTap(5).design(BANK, H).coefficients
    )


def test_the_closest_taps_that_are_accepted_keep_their_precision(rng):
    bank, h = fb.FilterBank(64), literal.random_channel(rng, 6, 2, 20)
    with pytest.raises(fb.InputError, match="5 taps that are only 1 of 64 samples apart"):
        fb.FractionalMultiTap(5, 1).design(bank, h)
    equalizer = fb.FractionalMultiTap(5, 2).design(bank, h)
    p, expected = fb.link_powers(equalizer, h, 3), literal.powers(bank, literal.full_rate(equalizer, 3), 4, h, 3)
    assert_allclose([p.signal, p.isi, p.ici, p.inter_user, p.noise_gain], expected, rtol=1e-4)


@CRITERIA
@TIMINGS
@pytest.mark.parametrize(("taps", "D"), [(1, 8), (4, 8), (5, 4), (3, 2)])
def test_fse_is_the_least_squares_filter_after_the_combiner(criterion, regularizer, timing, taps, D):
    scheme = fb.SingleTapFSE(taps, D, criterion=criterion, timing_offset=timing)
    whole = scheme.design(BANK, H, snr_db=10)
    for m in (0, 5, 15):
        omega = 2 * np.pi * m / 16
        w = literal.combiner(H, omega, regularizer)[1] * np.exp(-1j * omega * timing)
        expected = np.outer(w, literal.fse(BANK, (w @ H[:, 1], -timing), m, D, taps))
        assert_allclose(whole.coefficients[m, 1], expected, atol=1e-8)
        assert_allclose(scheme.design(BANK, H, snr_db=10, subcarrier=m).coefficients[0, 1], expected, atol=1e-8)


@given(st.sampled_from([8, 4, 2]), st.integers(1, 7), st.integers(-1, 1), st.integers(1, 5))
def test_fse_receiver_equals_the_direct_one(D, taps, timing, symbols):
    equalizer = fb.SingleTapFSE(taps, D, timing_offset=timing * D).design(BANK, H)
    y = literal.random_channel(np.random.default_rng(0), 1, 5, BANK.samples(symbols) + 3)[0]
    expected = literal.receive(BANK, equalizer.coefficients, D, equalizer.delay, y, symbols)
    assert_allclose(equalizer.receive(y, symbols), expected, atol=1e-10)


def test_fse_combines_first_and_across_its_blocks(rng):
    bank, h, y = fb.FilterBank(4, 2), literal.random_channel(rng, 70, 1, 2), literal.random_channel(rng, 1, 70, 600)[0]
    equalizer = fb.SingleTapFSE(3, 1).design(bank, h)
    expected = literal.receive(bank, equalizer.coefficients, 1, 1, y, 290)
    equalizer.coefficients[:] = 0  # the receiver has no use for a filter at each antenna
    assert_allclose(equalizer.receive(y, 290), expected, atol=1e-10)


def test_fse_survives_close_taps_and_a_complete_fade():
    bank, h = fb.FilterBank(), fb.draw_channel("ETU", 16, 0)
    assert fb.link_powers(fb.SingleTapFSE(17, 1).design(bank, h, subcarrier=9), h).sir_db[0] > 50
    faded = fb.SingleTapFSE(criterion="mmse").design(BANK, np.ones((3, 1, 2)), snr_db=10).coefficients
    assert np.isfinite(faded).all() and np.abs(faded[8]).max() < 1e-12


@CRITERIA
@TIMINGS
@pytest.mark.parametrize(("M", "overlap", "prototype"), [(8, 4, "phydyas"), (10, 3, "phydyas"), (8, 2, "hermite")])
def test_spreading_receiver_and_powers(rng, monkeypatch, criterion, regularizer, timing, M, overlap, prototype):
    monkeypatch.setattr(spreading, "_BLOCK_VALUES", 2 * 6 * M * overlap)  # two symbols at a time
    monkeypatch.setattr(spreading, "ANTENNA_BLOCK", 4)
    bank, h = fb.FilterBank(M, overlap, prototype), literal.random_channel(rng, 6, 5, 4)
    N, reach = M * overlap, -spreading_terms(bank)[0][0]
    scheme = fb.FrequencySpreading(criterion=criterion, timing_offset=timing)
    equalizer = scheme.design(bank, h[:, :4], snr_db=10)
    y = literal.random_channel(rng, 1, 6, bank.samples(7))[0]
    got, padded, each = equalizer.receive(y, 7), np.pad(y, ((0, 0), (3, 3))), []
    for m in range(M):
        filters = literal.spreading_filters(bank, h[:, :4], m, regularizer, timing, reach)
        for n in range(7):
            window = padded[:, 3 + timing + n * M // 2 :][:, :N]
            assert_allclose(got[:, m, n], ((filters * window).sum(axis=(1, 2)) / 1j ** (m + n)).real, atol=1e-10)
        each.append(literal.powers(bank, filters[..., ::-1], timing, h, m, analysis=([1], 1 - N)))

    def parts(p):
        return [p.signal, p.isi, p.ici, p.inter_user, p.noise_gain]

    assert_allclose(parts(fb.link_powers(equalizer, h)), np.mean(each, axis=0), rtol=1e-9)
    for m in (0, M - 1):
        alone = scheme.design(bank, h[:, :4], snr_db=10, subcarrier=m)
        assert_allclose(parts(fb.link_powers(alone, h)), each[m], rtol=1e-9)


@pytest.mark.parametrize("taps", [1, 13, 40])  # none, most and more than all of the FFT's 16 samples
def test_spreading_powers_on_another_channel(rng, taps):
    bank, known, h = fb.FilterBank(8, 2), literal.random_channel(rng, 3, 1, 9), literal.random_channel(rng, 3, 2, taps)
    p = fb.link_powers(fb.FrequencySpreading().design(bank, known), h, 3)
    filters = literal.spreading_filters(bank, known, 3, 0, 0, 1)[..., ::-1]
    expected = literal.powers(bank, filters, 0, h, 3, analysis=([1], -15))
    assert_allclose([p.signal, p.isi, p.ici, p.inter_user, p.noise_gain], expected, rtol=1e-9)


@pytest.mark.parametrize("overlap", [2, 3, 4, 8])
def test_spreading_keeps_the_terms_that_the_pulse_needs(overlap):
    assert len(spreading_terms(fb.FilterBank(64, overlap))[0]) == 2 * overlap - 1
    bank, wire = fb.FilterBank(64, overlap, "hermite"), np.ones((1, 1, 1))
    sir = fb.link_powers(fb.FrequencySpreading().design(bank, wire), wire, 5).sir_db[0]
    assert sir == pytest.approx(fb.sir_bound_db(bank), abs=0.28)  # an error 30 dB down can move it by 0.28 dB at most


def test_spreading_precoder_is_the_receiver_run_backwards(rng):
    precoder, s = fb.Precoder(fb.FrequencySpreading(timing_offset=1).design(BANK, H)), rng.normal(size=(2, 16, 3))
    x = np.zeros((5, BANK.samples(3)), complex)
    for m in range(16):
        # The pulse is symmetric, so the transmit filter is the receive filter reversed around the circle.
        filters = np.roll(literal.spreading_filters(BANK, H, m, 0, 1, 3)[..., ::-1], 1, axis=2)
        for n in range(3):
            x[:, 8 * n :][:, :64] += 1j ** (m + n) * np.tensordot(precoder.gains * s[:, m, n], filters, 1)
    assert_allclose(precoder.transmit(s), x, atol=1e-10)


@pytest.mark.parametrize("scheme", RIVALS.values())
def test_every_sweep_takes_them(scheme):
    scenario, schemes = fb.Scenario(bank=fb.FilterBank(64), profiles=["EPA"] * 2), [scheme(), fb.SingleTap()]
    grid = {"antennas": 32, "snr_db": 40, "trials": 2}
    up, down = (fb.sweep_sinr(schemes, scenario, link=link, **grid).sinr_db for link in ("uplink", "downlink"))
    mse = fb.sweep_mse(schemes, scenario, symbols=16, **grid).mse_db
    assert (up[0] > up[1] + 10).all() and (down[0] > down[1] + 10).all() and mse[0] < mse[1] - 10


@pytest.mark.parametrize("scheme", RIVALS.values())
def test_misuse_is_refused(scheme):
    with pytest.raises(fb.InputError, match="subcarrier 3 only"):
        scheme().design(BANK, H, subcarrier=3).receive(np.ones((5, 99)), 2)
    with pytest.raises(fb.InputError, match="subcarrier 3 only"):
        fb.link_powers(scheme().design(BANK, H, subcarrier=3), H, 4)
    with pytest.raises(fb.InputError, match="finite"):
        scheme().design(BANK, H).receive(np.full((5, 99), np.nan), 2)
    with pytest.raises(fb.InputError, match="snr_db"):
        scheme(criterion="mmse").design(BANK, H)


@pytest.mark.parametrize("name", RIVALS)
def test_the_command_passes_its_options(fbmc, data, name):
    options = f"--scheme {name} --subcarriers 64 --taps 3 --decimation 8 --criterion mmse --timing-offset 4 --json"
    got, h = (
        json.loads(fbmc("evaluate", data / "channel_16x8.npy", *options.split())),
        np.load(data / "channel_16x8.npy"),
    )
    scheme = RIVALS[name](*(() if name == "frequency-spreading" else (3, 8)), criterion="mmse", timing_offset=4)
    assert_allclose(got["sinr_db"], fb.link_powers(scheme.design(fb.FilterBank(64), h, snr_db=10), h).sinr_db(10))


def test_a_rivals_limit_does_not_stop_the_table(fbmc, data):
    table = fbmc("evaluate", data / "channel_16x8.npy", "--subcarrier", 3, "--taps", 9, "--decimation", 1)
    assert "two-stage" in table and "fractional" not in table and "fractional-multi-tap is left out" in fbmc.stderr
