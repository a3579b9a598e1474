"""Exact link powers, against literal sums and real waveforms."""

from dataclasses import replace

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANK_32 as BANK
from setups import db, flat_channel

import fbmc_core as fb
from fbmc_core.extensions.catalogue import CATALOGUE

BUILT_IN = [entry.scheme for entry in CATALOGUE.values() if not isinstance(entry.scheme, fb.FrequencySpreading)]
BUILT_IN += [fb.TwoStage(3, window="causal", timing_offset=1)]
FILTERS = [fb.JointMMSE(3) if scheme == fb.JointMMSE() else scheme for scheme in BUILT_IN]
FILTERS += [replace(scheme, criterion="mmse") for scheme in BUILT_IN if hasattr(scheme, "criterion")]
SPREADING = [fb.FrequencySpreading(), fb.FrequencySpreading(criterion="mmse", timing_offset=4)]


def parts(p):
    return np.array([p.signal, p.isi, p.ici, p.inter_user, p.noise_gain])


@pytest.mark.parametrize("scheme", FILTERS, ids=lambda scheme: scheme.label)
@pytest.mark.parametrize(("M", "overlap", "users"), [(12, 2, 1), (8, 4, 4)])  # the direct route, and the cached form
def test_powers_equal_the_literal_sums(rng, scheme, M, overlap, users):
    bank, h = fb.FilterBank(M, overlap), literal.random_channel(rng, 6, users + 1, 4)
    equalizer = scheme.design(bank, h[:, :users], snr_db=10)
    each = [literal.powers(bank, literal.full_rate(equalizer, m), equalizer.delay, h, m) for m in range(M)]
    for m in (0, 3, M - 1):
        assert_allclose(parts(fb.link_powers(equalizer, h, m)), each[m], rtol=1e-10, atol=1e-14)
    assert_allclose(parts(fb.link_powers(equalizer, h)), np.mean(each, axis=0), rtol=1e-10, atol=1e-14)


def test_powers_with_half_the_subcarriers_odd(rng):
    bank, h = fb.FilterBank(10, 3), literal.random_channel(rng, 4, 2, 3)
    equalizer = fb.TwoStage(3, 5).design(bank, h)
    for m in (0, 1, 9):
        expected = literal.powers(bank, literal.full_rate(equalizer, m), equalizer.delay, h, m)
        assert_allclose(parts(fb.link_powers(equalizer, h, m)), expected, rtol=1e-10)


@pytest.mark.parametrize("scheme", FILTERS + SPREADING, ids=lambda scheme: scheme.label)
def test_exact_sinr_equals_the_waveforms(rng, scheme):
    bank, h = fb.FilterBank(64, 4), fb.draw_channel(["ETU", "EVA", "PedB"], 8, rng, sample_rate=1.92e6)
    frame = fb.Frame(bank, h, rng, symbols=1500)
    for snr_db in (10, 80):  # limited by noise, and by interference
        equalizer = scheme.design(bank, h, snr_db=snr_db)
        sent, got = frame.sent[..., 16:-16], frame.estimates(equalizer, snr_db)[..., 16:-16]
        gain = (sent * got).sum(axis=2, keepdims=True) / (sent**2).sum(axis=2, keepdims=True)
        measured = 10 * np.log10((gain**2).mean(axis=(1, 2)) / ((got - gain * sent) ** 2).mean(axis=(1, 2)))
        assert_allclose(fb.link_powers(equalizer, h).sinr_db(snr_db), measured, atol=0.2)


def test_a_channel_of_another_size_is_refused(rng):
    h = literal.random_channel(rng, 4, 2, 3)
    with pytest.raises(fb.InputError, match="4 antennas and 2 users"):
        fb.link_powers(fb.SingleTap().design(fb.FilterBank(8), h), h[:3])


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


def test_interference_weights_are_inner_products():
    bank = fb.FilterBank(8, 4)
    offsets, weights = fb.interference_weights(bank)
    basis = np.eye(8 * 17).reshape(-1, 8, 17)
    waves = np.array([literal.modulate(bank, s) for s in basis]).reshape(8, 17, -1)
    assert_allclose(weights, waves[:, 8 + offsets] @ waves[0, 8].conj(), atol=1e-10)
