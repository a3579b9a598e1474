"""However a number is stored, the result is the same."""

import pydoc
from dataclasses import astuple

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fbmc_core as fb
from fbmc_core import presentation
from fbmc_core.extensions.catalogue import CATALOGUE

BANK = fb.FilterBank(64)
H = fb.draw_channel(["EPA", "PedA"], 6, 0)
S = np.random.default_rng(0).choice([-1.0, 1.0], (2, 64, 100))
Y = fb.propagate(BANK.modulate(S), H)
FORMS = {
    "float": float,
    "int8": np.int8,
    "uint8": np.uint8,
    "float32": np.float32,
    "0-d": np.array,
    "xarray": xr.DataArray,
}


def link(scheme, n):
    whole, one = (scheme.design(BANK, H, snr_db=n(10), subcarrier=m) for m in (None, n(63)))
    return scheme.label, whole.receive(Y, n(100)), astuple(fb.link_powers(one, H)), fb.link_powers(whole, H, n(63)).ici


def frame(n):
    sent = fb.Frame(BANK, H, n(1), symbols=n(100), order=n(64))
    return sent.bit_error_rate(sent.estimates(fb.CPOFDM(n(64)).design(BANK, H), n(10)))


def sweeps(n):
    cell = fb.Scenario(bank=BANK, profiles=["EPA"], pilots=n(100), estimate_taps=n(20), neighbours_db=[n(0)])
    grid = {"antennas": n(4), "snr_db": n(10), "trials": n(2), "seed": n(3), "workers": n(1)}
    both = (
        fb.sweep_sinr([fb.SingleTap()], cell, subcarrier=n(63), **grid),
        fb.sweep_mse([fb.SingleTap()], cell, symbols=n(4), order=n(4), **grid),
    )
    return cell.draw(n(3), n(1)), *(repr(results.to_dict()) for results in both)


CALLS = {
    "bank": lambda n: [(b := fb.FilterBank(n(100), n(4))).samples(n(100)), b.decimation(n(4)), b.phases(n(3)), repr(b)],
    "large bank": lambda n: [fb.FilterBank(1024).decimation(n(4))],
    "analysis": lambda n: [BANK.analyze(Y, n(16), frames=n(100), start=n(100)), BANK.demodulate(Y, n(100))],
    "synthesis": lambda n: [BANK.synthesize(S, n(16))],
    "qam": lambda n: [
        fb.bits_to_qam([0, 1] * 6, n(64)),
        fb.qam_to_bits([1j], n(64)),
        fb.qam_bit_error_rate(n(64), n(9)),
    ],
    "ofdm": lambda n: [fb.ofdm_modulate(S, n(64)), fb.ofdm_demodulate(Y, n(64), n(64), n(20))],
    "profile": lambda n: [(p := fb.Profile(np.ones(120), n(100)).delayed(n(100))).power, p.lead],
    "fading": lambda n: [fb.draw_channel("EPA", n(100), n(1)), fb.add_noise(H, n(10), n(1))],
    "moving": lambda n: [fb.propagate(Y[:2], H, doppler=1e-4, measured_at=n(100), rng=n(1))],
    "estimate": lambda n: [fb.estimate_channel(H, n(100), n(10), n(1), pilots=n(100), taps=n(20))],
    "two-stage": lambda n: link(fb.TwoStage(n(5), n(16), length=n(100), alpha=n(2), timing_offset=n(4)), n),
    "high-rate": lambda n: link(fb.HighRate(length=n(100), alpha=n(2), timing_offset=n(4)), n),
    "joint": lambda n: link(fb.JointMMSE(n(3), n(16), timing_offset=n(4)), n),
    "fractional": lambda n: link(fb.FractionalMultiTap(n(9), n(32)), n),
    **{
        name: lambda n, s=entry.scheme: link(s, n)
        for name, entry in CATALOGUE.items()
        if name[0] in "sm" or "spr" in name
    },
    "equalizer": lambda n: [fb.Equalizer(BANK, np.ones((64, 2, 6, 9)), n(32), n(120)).receive(Y, n(100))],
    "downlink": lambda n: astuple(fb.downlink_powers(fb.Precoder(fb.TwoStage().design(BANK, H)), H, n(63))),
    "theory": lambda n: [
        fb.predicted_sinr_db(BANK, "EPA", n(127), n(10), subcarrier=n(63)),
        fb.combiner_correlation(0.5, n(127)),
    ],
    "statistics": lambda n: [*fb.error_statistics("EPA", n(120), n(127)), fb.single_tap_ceiling_db(BANK, "EPA", n(4))],
    "counts": lambda n: [
        repr(count(BANK, n(100), n(100), n(100), n(16)))
        for count in (fb.design_multiplications, fb.receive_multiplications)
    ],
    "frame": lambda n: [frame(n)],
    "sweeps": sweeps,
}


@pytest.mark.parametrize("name", CALLS)
def test_whole_numbers_in_any_form(name):
    expected = CALLS[name](int)
    for form, make in FORMS.items():
        for got, wanted in zip(CALLS[name](make), expected, strict=True):
            assert_array_equal(got, wanted, form)


def test_counts_beyond_32_bits():
    bank = fb.FilterBank(4096)
    assert fb.design_multiplications(bank, np.int32(4096), np.int32(64))["Single-tap"] == 4096 * 4096 * 64**2


@pytest.mark.parametrize(
    "value", [5.5, np.array(5.5), True, np.True_, np.nan, np.inf, "5", [5], np.array([5])], ids=repr
)
def test_other_values_are_no_whole_numbers(value):
    with pytest.raises(fb.InputError, match="whole number"):
        fb.TwoStage(value)


def test_many_snrs_at_once():
    """As many SNRs as users, so that broadcasting one against the other would go unnoticed."""
    powers = fb.link_powers(fb.TwoStage().design(BANK, H), H)
    assert_allclose(powers.sinr_db([0, np.inf]), [powers.sinr_db(0), powers.sir_db])
    theory = [fb.predicted_sinr_db(BANK, ["EPA"] * 2, 8, levels) for levels in ([0, 20], 0, 20)]
    assert_allclose(theory[0], theory[1:])
    assert powers.sinr_db(0).shape == theory[1].shape == (2,)


@pytest.mark.parametrize(
    "call",
    [
        lambda: fb.Profile(np.ones(2**16 + 1)),
        lambda: fb.Profile(np.ones(2)).delayed(2**16),
        lambda: fb.Profile.from_paths([0, 65535.5], [0, 0], 1),
        lambda: fb.draw_channel(["flat"] * 257, 1, 0),
        lambda: fb.Scenario(profiles=["flat"] * 257),
        lambda: fb.Scenario(profiles=["flat"] * 100, neighbours_db=[0, 0]),
        lambda: fb.predicted_sinr_db(BANK, ["flat"] * 257, 300, 10),
    ],
)
def test_limits_on_users_and_taps(call):
    with pytest.raises(fb.InputError, match="the limit is (256|65536)"):
        call()


def test_help_shows_short_signatures():
    things = [getattr(fb, name) for name in fb.__all__] + [getattr(presentation, name) for name in presentation.__all__]
    buried = [thing for thing in things if callable(thing) and "numpy._typing" in pydoc.render_doc(thing)]
    assert buried == []
