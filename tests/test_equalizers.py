import tracemalloc

import literal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fbmc_core as fb

BANK = fb.FilterBank(16, 4)
H = literal.random_channel(np.random.default_rng(1), 5, 2, 4)
CRITERIA = pytest.mark.parametrize(("criterion", "regularizer"), [("zf", 0), ("mmse", 0.1)])
SCHEMES = [fb.SingleTap, fb.SingleTapPDP, fb.MultiTap, fb.TwoStage, fb.HighRate]
RIVALS = [fb.FractionalMultiTap, fb.FrequencySpreading, fb.SingleTapFSE]


@CRITERIA
@pytest.mark.parametrize(("length", "alpha"), [(16, 0), (16, 1), (16, 2), (21, 1), (64, 4)])
def test_stage1(criterion, regularizer, length, alpha):
    equalizer = fb.HighRate(length=length, alpha=alpha, criterion=criterion).design(BANK, H, snr_db=10)
    g = literal.stage1(H, 16, length, alpha, regularizer)
    assert_allclose(equalizer.coefficients, g, atol=1e-10)
    assert_allclose(equalizer.cascade(H)[0, 1], sum(np.convolve(g[0, r], H[r, 1]) for r in range(5)), atol=1e-10)
    assert equalizer.delay == 8 * alpha


@CRITERIA
@pytest.mark.parametrize("window", ["causal", "centred"])
@pytest.mark.parametrize(
    ("M", "overlap", "D", "taps", "length", "alpha"),
    [(16, 4, 4, 5, 16, 1), (16, 2, 8, 4, 16, 1), (32, 3, 4, 3, 45, 2), (16, 8, 2, 4, 48, 3), (12, 4, 3, 9, 12, 0)],
)
def test_stage2(criterion, regularizer, window, M, overlap, D, taps, length, alpha):
    bank, g = fb.FilterBank(M, overlap), literal.stage1(H, M, length, alpha, regularizer)[1, 3]
    first = 0 if window == "causal" else alpha * M // (2 * D) - taps // 2
    for method in ("least-squares", "method-1", "method-2"):
        scheme = fb.TwoStage(taps, D, window=window, method=method, length=length, alpha=alpha, criterion=criterion)
        equalizer = scheme.design(bank, H, snr_db=10)
        assert equalizer.delay == alpha * M // 2 - first * D
        for m in (0, 1, 6, M - 1):
            if method == "least-squares":
                expected = literal.least_squares(bank, g, m, D, taps, first)
            else:
                expected = literal.method1(g, M, m, D, taps, first)
            assert_allclose(equalizer.coefficients[m, 1, 3], expected, atol=1e-10)
            alone = scheme.design(bank, H, snr_db=10, subcarrier=m)
            assert_allclose(alone.coefficients[0, 1, 3], expected, atol=1e-10)


@CRITERIA
@pytest.mark.parametrize("taps", [1, 3, 4, 5])
def test_multi_tap_meets_the_matrix_at_its_frequencies(criterion, regularizer, taps):
    equalizer = fb.MultiTap(taps, criterion=criterion).design(BANK, H, snr_db=10)
    for m in (0, 5, 15):
        for i in np.arange(taps) - (taps - 1) / 2:
            omega = 2 * np.pi * m / 16 + 4 * np.pi / 16 * i / (taps + 1)
            response = equalizer.coefficients[m] @ np.exp(-1j * omega * (8 * np.arange(taps) - equalizer.delay))
            assert_allclose(response, literal.combiner(H, omega, regularizer), atol=1e-10)


@CRITERIA
def test_single_tap_and_pdp(criterion, regularizer):
    q = np.array([0.6, 0.25, 0.1, 0.05])
    single = fb.SingleTap(criterion=criterion).design(BANK, H, snr_db=10)
    pdp = fb.SingleTapPDP(5, criterion=criterion).design(BANK, H, snr_db=10, profiles=[fb.Profile(q)] * 2)
    for m in (0, 3, 15):
        matrix = literal.combiner(H, 2 * np.pi * m / 16, regularizer)
        inverse = literal.stage1((q * np.exp(2j * np.pi * m * np.arange(4) / 16))[None, None], 16, 16, 1)[0, 0]
        assert_allclose(single.coefficients[m, ..., 0], matrix, atol=1e-10)
        assert_allclose(pdp.coefficients[m], matrix[..., None] * literal.method1(inverse, 16, m, 8, 5, -1), atol=1e-10)


@pytest.mark.parametrize("scheme", [fb.SingleTap(), fb.SingleTapPDP(), fb.MultiTap(timing_offset=2), fb.JointMMSE()])
def test_one_subcarrier_is_a_row_of_the_whole(scheme):
    whole, one = (scheme.design(BANK, H, snr_db=10, subcarrier=m).coefficients for m in (None, 15))
    assert_allclose(one[0], whole[15], atol=1e-10)


@given(st.sampled_from([8, 4, 2, 1]), st.integers(1, 9), st.integers(-3, 12), st.integers(1, 6))
def test_polyphase_receiver_equals_the_direct_one(D, taps, delay, symbols):
    rng = np.random.default_rng(0)
    w = literal.random_channel(rng, 32, 3, taps).reshape(16, 2, 3, taps)
    y = literal.random_channel(rng, 1, 3, BANK.samples(symbols) + 5)[0]
    received = fb.Equalizer(BANK, w, D, delay * D).receive(y, symbols)
    assert_allclose(received, literal.receive(BANK, w, D, delay * D, y, symbols), atol=1e-10)


def test_receiver_across_its_blocks(rng):
    bank = fb.FilterBank(4, 2)
    w, y = literal.random_channel(rng, 4, 70, 3)[:, None], literal.random_channel(rng, 1, 70, 600)[0]
    assert_allclose(fb.Equalizer(bank, w, 1, 2).receive(y, 290), literal.receive(bank, w, 1, 2, y, 290), atol=1e-10)


def test_high_rate_receiver(rng):
    h, y = literal.random_channel(rng, 20, 2, 3), literal.random_channel(rng, 1, 20, 120)[0]
    equalizer = fb.HighRate().design(BANK, h)
    as_taps = np.broadcast_to(equalizer.coefficients, (16, 2, 20, 16))
    assert_allclose(equalizer.receive(y, 6), literal.receive(BANK, as_taps, 1, 8, y, 6), atol=1e-10)


@pytest.mark.parametrize(("length", "delay", "symbols"), [(16, 8, 300), (21, -30, 7), (1, 0, 40), (64, 500, 1)])
@pytest.mark.parametrize("kind", [complex, np.complex64, float])
def test_overlap_save_is_the_plain_convolution(rng, length, delay, symbols, kind):
    g, y = literal.random_channel(rng, 2, 35, length), literal.random_channel(rng, 1, 35, BANK.samples(symbols))[0]
    y = y.real if kind is float else y.astype(kind)
    x = np.array([sum(map(np.convolve, filters, y)) for filters in g])
    expected = (BANK.analyze(x, frames=symbols, start=delay) * BANK.phases(symbols).conj()).real
    assert_allclose(fb.HighRateEqualizer(BANK, g, delay).receive(y, symbols), expected, atol=1e-12)


def test_overlap_save_holds_no_more_for_more_antennas(rng):
    def peak(antennas):
        equalizer = fb.HighRateEqualizer(BANK, literal.random_channel(rng, 2, antennas, 16), 8)
        y = np.ones((antennas, BANK.samples(400)), complex)
        tracemalloc.start()
        equalizer.receive(y, 400)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(32)
    assert peak(512) < 1.1 * peak(32)


@pytest.mark.parametrize("scheme", [*SCHEMES, *RIVALS, fb.JointMMSE])
def test_timing_offset_undoes_a_delay(scheme):
    late = np.pad(H, ((0, 0), (0, 0), (3, 0)))
    expected = fb.link_powers(scheme().design(BANK, H, snr_db=20), H).sinr_db(20)
    equalizer = scheme(timing_offset=3).design(BANK, late, snr_db=20)
    assert_allclose(fb.link_powers(equalizer, late).sinr_db(20), expected, atol=1e-6)


@pytest.mark.parametrize("scheme", SCHEMES + RIVALS)
def test_zf_sir_ignores_the_gain_and_the_input_is_kept(scheme):
    small = H * 1e-6
    expected = fb.link_powers(scheme().design(BANK, H), H).sir_db
    assert_allclose(fb.link_powers(scheme().design(BANK, small), small).sir_db, expected, atol=1e-6)
    assert (small == H * 1e-6).all()


@pytest.mark.parametrize("scheme", SCHEMES + RIVALS)
@pytest.mark.parametrize(
    ("h", "message"),
    [
        (H.swapaxes(0, 1), "5 users with 2 antennas: use at least 5 antennas, or the MMSE.*swapped"),
        (H[:, [0, 1, 1]], "rank-deficient.*user 1, 2"),
        (H[:, [0, 1, 1]] * [[1], [1], [0.3j]], "rank-deficient.*user 1, 2"),
        (H * [[1], [0]], "user 1 .* all zero"),
        (np.where(np.arange(4) == 2, np.inf, H), r"inf.* at index \(0, 0, 2\)"),
        (H[0], r"\(antennas, users, taps\).*\(2, 4\)"),
        (np.tile(H, 17), "68 taps is too long.*at least 68"),
        ("h.npy", "real or complex numbers"),
    ],
)
def test_bad_channel(scheme, h, message):
    with pytest.raises(fb.InputError, match=message):
        scheme().design(BANK, h)


@pytest.mark.parametrize("scheme", [*SCHEMES, fb.FractionalMultiTap, fb.SingleTapFSE])
def test_only_frequency_spreading_takes_more_taps_than_subcarriers(scheme):
    long = literal.random_channel(np.random.default_rng(2), 5, 2, 20)
    assert fb.FrequencySpreading().design(BANK, long).antennas == 5
    with pytest.raises(fb.InputError, match="20 taps is too long.*at least 20"):
        scheme().design(BANK, long)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.TwoStage(5, 3).design(BANK, H), "decimation 3 does not fit 16.*8, 4, 2, 1"),
        (lambda: fb.TwoStage(5, 16).design(BANK, H), "decimation 16 does not fit"),
        (lambda: fb.TwoStage().design(fb.FilterBank(10), H), "divisor of M/2 = 5"),
        (lambda: fb.TwoStage(alpha=3).design(BANK, H), "alpha.*from 0 to 2, not 3"),
        (lambda: fb.HighRate(length=15).design(BANK, H), "from 16.*not 15"),
        (lambda: fb.TwoStage(0), "taps"),
        (lambda: fb.link_powers(fb.Equalizer(BANK, np.full((16, 2, 5, 1), np.nan)), H), "coefficients holds .*nan"),
        (lambda: fb.Equalizer(BANK, np.full((16, 2, 5, 1), np.nan)).receive(np.ones((5, 99)), 2), "coefficients"),
        (lambda: fb.TwoStage(window="centered"), "Did you mean 'centred'"),
        (lambda: fb.MultiTap(criterion="mrc"), "zf, mmse"),
        (lambda: fb.SingleTap(criterion="mmse").design(BANK, H), "snr_db"),
        (lambda: fb.SingleTap().design(BANK, np.ones((3, 1, 2))), "rank-deficient"),
        (lambda: fb.SingleTap().design(BANK, H, subcarrier=16), "from 0 to 15"),
        (lambda: fb.SingleTapPDP().design(BANK, H, profiles=["flat"]), "1 profiles for 2 users"),
        (lambda: fb.SingleTap().design(BANK, H, subcarrier=3).receive(np.ones((5, 99)), 2), "subcarrier 3 only"),
        (lambda: fb.TwoStage().design(BANK, H).receive(np.ones((99, 5)), 2), "5 antennas"),
        (lambda: fb.TwoStage().design(BANK, H).receive(np.ones((5, 60)), 2), "72 samples"),
        (lambda: fb.TwoStage().design(BANK, H).receive(np.full((5, 99), np.nan), 2), "NaN"),
        (lambda: fb.HighRate().design(BANK, H).receive(np.full((5, 99), np.nan), 2), "NaN"),
    ],
)
def test_bad_options(call, message):
    with pytest.raises(fb.InputError, match=message):
        call()


def test_a_null_in_the_profile_does_not_upset_the_pdp_equalizer(rng):
    bank, h = fb.FilterBank(), fb.draw_channel("flat", 16, rng) * [0, 0, 0, 1, 1.001]  # one path between two taps
    single, pdp = (fb.link_powers(kind().design(bank, h), h, 37).sir_db[0] for kind in (fb.SingleTap, fb.SingleTapPDP))
    assert pdp > single + 5
