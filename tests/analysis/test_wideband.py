"""The short cuts over many subcarriers, against the routes that take none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import BANKS, PROFILES, M

import fbmc_core as fb
from fbmc_core.analysis import link, wideband
from fbmc_core.extensions.catalogue import CATALOGUE

SCHEMES = {name: entry.scheme for name, entry in CATALOGUE.items() if name != "frequency-spreading"}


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
