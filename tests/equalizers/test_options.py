"""The options that schemes share, and the checks of what a design is given."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANK_16 as BANK
from setups import RIVALS, SCHEMES
from setups import SMALL_H as H

import fbmc_core as fb


@pytest.mark.parametrize("scheme", [fb.SingleTap(), fb.SingleTapPDP(), fb.MultiTap(timing_offset=2), fb.JointMMSE()])
def test_one_subcarrier_is_a_row_of_the_whole(scheme):
    whole, one = (scheme.design(BANK, H, snr_db=10, subcarrier=m).coefficients for m in (None, 15))
    assert_allclose(one[0], whole[15], atol=1e-10)


@pytest.mark.parametrize("scheme", [*SCHEMES, *RIVALS, fb.JointMMSE])
def test_timing_offset_undoes_a_delay(scheme):
    late = np.pad(H, ((0, 0), (0, 0), (3, 0)))
    expected = fb.link_powers(scheme().design(BANK, H, snr_db=20), H).sinr_db(20)
    equalizer = scheme(timing_offset=3).design(BANK, late, snr_db=20)
    assert_allclose(fb.link_powers(equalizer, late).sinr_db(20), expected, atol=1e-6)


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
