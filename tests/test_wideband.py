"""The short cuts over many subcarriers, against the routes that take none."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fbmc_core as fb
from fbmc_core.analysis import delays, link, wideband
from fbmc_core.command import evaluate
from fbmc_core.extensions import joint
from fbmc_core.extensions.catalogue import CATALOGUE
from fbmc_core.waveform.transmux import form

M = 128
TIME = np.arange(3 * M) / M - 1.5
BANKS = {
    f"{name} {overlap}": fb.FilterBank(M, overlap, name) for name in ("phydyas", "hermite") for overlap in (2, 3, 4, 8)
}
BANKS["own, far from orthogonal"] = fb.FilterBank(M, 3, np.exp(-4 * TIME**2))
BANKS["M/2 odd"] = fb.FilterBank(126)
SCHEMES = {name: entry.scheme for name, entry in CATALOGUE.items() if name != "frequency-spreading"}
PROFILES = ["ETU", "PedA", "EVA"]


def sir_db(powers):
    return 10 * np.log10(powers[0] / powers[1:4].sum(axis=0))


def both_routes(equalizer, h):
    p, size = fb.link_powers(equalizer, h), equalizer.bank.subcarriers
    return np.array([p.signal, p.isi, p.ici, p.inter_user, p.noise_gain]), link.literal_powers(
        equalizer, h, np.arange(size)
    ) / size


def assert_agree(equalizer, h):
    fast, literal = both_routes(equalizer, h)
    assert_allclose(sir_db(fast), sir_db(literal), rtol=0, atol=0.001)
    assert_allclose(fast[[0, 4]], literal[[0, 4]], rtol=1e-5)
    return sir_db(literal)


@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme_takes_the_short_cut_and_agrees(name):
    h = fb.draw_channel(PROFILES, 8, 0, 30e3 * 256)
    equalizer = SCHEMES[name].design(fb.FilterBank(), h[:, :2], snr_db=20)  # the third user only interferes
    assert wideband.wideband_powers(equalizer, h, np.arange(256)) is not None
    assert_agree(equalizer, h)


@pytest.mark.parametrize("name", BANKS)
@pytest.mark.parametrize("rate", [30e3, 150e3], ids=["short", "nearly M long"])
def test_every_pulse_agrees_and_the_bound_holds_at_every_rank(name, rate):
    bank, h = BANKS[name], fb.draw_channel(PROFILES[:2], 4, 1, rate * M)
    rows = np.delete(np.arange(bank.subcarriers), slice(40, 70))
    for scheme in (fb.MultiTap(3), fb.TwoStage(3, 32 if bank.subcarriers == M else 21), fb.HighRate()):
        equalizer = scheme.design(bank, h)
        assert_agree(equalizer, h)
        literal = link.literal_powers(equalizer, h, rows)
        for rank in (3, 6, 12):
            powers, bound = wideband.expanded_powers(equalizer.short_filters(h), rows, rank)
            error = np.abs(10 ** ((sir_db(powers) - sir_db(literal)) / 10) - 1).max()
            assert error <= bound + 1e-9 or bound > 0.5


@pytest.mark.parametrize(("prototype", "least_db"), [("phydyas", 87), ("hermite", 110)])
def test_the_highest_sirs(prototype, least_db):
    """Near 110 dB rounding keeps the bound from being met, and then the literal route has to take over."""
    bank, h = fb.FilterBank(256, 8, prototype), fb.draw_channel(["EVA", "PedB"], 32, 0)
    for scheme in (fb.TwoStage(15, 16, length=768), fb.HighRate(length=768)):
        equalizer = scheme.design(bank, h)
        assert least_db > 100 or wideband.wideband_powers(equalizer, h, np.arange(256)) is not None
        assert assert_agree(equalizer, h).min() > least_db


def test_a_channel_longer_than_m():
    h = fb.draw_channel("ETU", 4, 0, 30.72e6)
    assert_agree(fb.TwoStage(length=512).design(BANKS["phydyas 4"], h), h)


def test_a_wrong_first_guess_costs_no_accuracy(monkeypatch):
    monkeypatch.setattr(wideband, "_first_rank", lambda *_: 1)
    h = fb.draw_channel(PROFILES, 16, 0)
    assert_agree(fb.TwoStage().design(fb.FilterBank(), h), h)


def test_bad_coefficients_and_a_readers_subclass_take_the_literal_route():
    class Louder(fb.Equalizer):
        def noise_gain(self, subcarriers):
            return 2 * super().noise_gain(subcarriers)

    bank, h = fb.FilterBank(), fb.draw_channel("ETU", 4, 0)
    w = fb.SingleTap().design(bank, h).coefficients.copy()
    assert fb.link_powers(Louder(bank, w), h).noise_gain == pytest.approx(
        2 * fb.link_powers(fb.Equalizer(bank, w), h).noise_gain
    )
    w[3] = np.nan
    with pytest.raises(fb.InputError, match="coefficients holds"):
        fb.link_powers(fb.Equalizer(bank, w), h)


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


def test_the_frame_bound_is_two_for_an_orthogonal_bank():
    assert delays.frame_bound(BANKS["hermite 4"]) == pytest.approx(2, abs=1e-3)


def test_a_frame_shares_its_analysis_and_changes_no_estimate(monkeypatch):
    bank, h = BANKS["phydyas 4"], fb.draw_channel(PROFILES, 70, 0, 30e3 * M)
    frame, calls, analyze = fb.Frame(bank, h, 0, symbols=140), [], fb.FilterBank.analyze
    equalizers = [
        scheme.design(bank, h) for scheme in (fb.SingleTap(), fb.MultiTap(), fb.TwoStage(), fb.SingleTapFSE())
    ]
    with monkeypatch.context() as patch:
        patch.setattr(fb.FilterBank, "analyze", lambda *args, **more: calls.append(1) or analyze(*args, **more))
        got = [[frame.estimates(equalizer, snr_db) for equalizer in equalizers] for snr_db in (0, 10, 20, 30)]
    assert len(calls) == 6  # two branches, for the first SNR, the signal and the noise
    equalizers.append(fb.MultiTap(33).design(bank, h))  # it reaches beyond what is kept
    got[3].append(frame.estimates(equalizers[-1], 30))
    for k in (0, 3):
        for estimates, equalizer in zip(got[k], equalizers, strict=False):
            assert_allclose(estimates, equalizer.receive(frame.received(10 * k), 140), atol=1e-12)


def test_evaluate_shows_progress_on_a_terminal_and_each_scheme_as_it_finishes(fbmc, data, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(evaluate, "_PATIENCE", 0)
    monkeypatch.setattr("sys.stdout", terminal := Terminal())
    monkeypatch.setattr("sys.stderr", terminal)
    fbmc("evaluate", data / "channel_16x8.npy")
    shown = terminal.getvalue()
    assert shown.index("single-tap, exact powers") < shown.index("\nsingle-tap  ") < shown.index("joint-mmse, design")


def test_a_wrong_option_stops_all_schemes_before_any_is_printed(fbmc, data):
    assert "alpha" in fbmc("evaluate", data / "channel_16x8.npy", "--alpha", 3, status=2)


@pytest.mark.parametrize("name", ["phydyas 3", "M/2 odd", "own, far from orthogonal"])
def test_the_leak_is_the_overlap_of_the_kept_and_the_dropped_weights(name):
    bank, rank = BANKS[name], 3
    starts = (-70, -70 + bank.subcarriers // 2, 10, 10 + bank.subcarriers)
    grid, shapes = np.add.outer(starts, np.arange(9)), delays.delay_shapes(bank, 9)[0][:, :rank]
    lags = np.unique(grid)
    rows = np.vstack(form(bank, tuple(lags.tolist()))).view(complex)[:, np.searchsorted(lags, grid)]
    kept = (rows @ shapes).reshape(len(rows), -1).view(float)
    dropped = rows - rows @ shapes @ shapes.T
    model = delays.reduced(bank, starts, 9, rank)
    for leak, part in ((model.other, slice(None)), (model.own, slice(1, None))):
        overlap = np.tensordot(leak.directions @ kept[part].T, dropped[part], 1)
        assert_allclose(np.sqrt(leak.squares), np.abs(overlap), atol=1e-13)
