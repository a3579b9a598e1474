import json
from dataclasses import replace

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose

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


@pytest.mark.parametrize("case", range(9))
def test_reference_cases(fbmc, data, case):
    expected = json.loads((data / "channel_16x8.json").read_text())[case]
    got = json.loads(fbmc("evaluate", data / "channel_16x8.npy", *expected["args"].split(), "--json"))
    assert all("--timing-offset auto" in line for line in fbmc.stderr.splitlines())
    for key in ("sinr_db", "sir_db"):
        assert_allclose(got[key], expected[key], atol=0.001)


def test_a_channel_of_another_size_is_refused(rng):
    h = literal.random_channel(rng, 4, 2, 3)
    with pytest.raises(fb.InputError, match="4 antennas and 2 users"):
        fb.link_powers(fb.SingleTap().design(fb.FilterBank(8), h), h[:3])
