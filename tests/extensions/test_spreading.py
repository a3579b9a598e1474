"""Frequency spreading, against its literal equations."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANK_16 as BANK
from setups import CRITERIA, TIMINGS
from setups import SMALL_H as H

import fbmc_core as fb
from fbmc_core.extensions import spreading
from fbmc_core.extensions.spreading_bank import spreading_terms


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


def test_spreading_precoder_is_the_receiver_run_backwards(rng):
    precoder, s = fb.Precoder(fb.FrequencySpreading(timing_offset=1).design(BANK, H)), rng.normal(size=(2, 16, 3))
    x = np.zeros((5, BANK.samples(3)), complex)
    for m in range(16):
        # The pulse is symmetric, so the transmit filter is the receive filter reversed around the circle.
        filters = np.roll(literal.spreading_filters(BANK, H, m, 0, 1, 3)[..., ::-1], 1, axis=2)
        for n in range(3):
            x[:, 8 * n :][:, :64] += 1j ** (m + n) * np.tensordot(precoder.gains * s[:, m, n], filters, 1)
    assert_allclose(precoder.transmit(s), x, atol=1e-10)
