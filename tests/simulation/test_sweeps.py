"""Sweeps over schemes, antennas and SNR."""

from dataclasses import dataclass, field

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from setups import ACTIVE, SMALL
from setups import BANK_32 as BANK
from setups import RIVALS_BY_NAME as RIVALS

import fbmc_core as fb


@dataclass(frozen=True)
class MatchedFilter:
    seen: list = field(default_factory=list)

    def design(self, bank, h):
        self.seen.append(h)
        return fb.Equalizer(bank, np.fft.fft(h, bank.subcarriers).T.conj()[..., None] / len(h))


def test_sweep_is_the_ratio_of_mean_powers_over_shared_channels():
    spy = MatchedFilter()
    results = fb.sweep_sinr([spy, fb.TwoStage()], SMALL, antennas=4, snr_db=[0, 10, 20], subcarrier=5, trials=6)
    assert len(spy.seen) == 6  # once a trial, not once for each SNR
    powers = [fb.link_powers(fb.TwoStage().design(SMALL.bank, h), h, 5) for h in spy.seen]
    expected = sum(p.signal for p in powers) / sum(p.interference + p.noise(10) for p in powers)
    assert_allclose(results.sinr_db.sel(scheme="Two-stage, 5 taps", antennas=4, snr_db=10), 10 * np.log10(expected))
    assert results.scheme.values.tolist() == ["MatchedFilter", "Two-stage, 5 taps"]


@pytest.mark.parametrize("sweep", [fb.sweep_sinr, fb.sweep_mse])
@pytest.mark.parametrize("pilots", [None, 4])
def test_a_point_does_not_depend_on_the_others(sweep, pilots):
    scenario = fb.Scenario(bank=SMALL.bank, profiles=SMALL.profiles, pilots=pilots)
    schemes = {"zf": fb.MultiTap(), "mmse": fb.TwoStage(criterion="mmse")}
    whole = sweep(schemes, scenario, antennas=[8, 4], snr_db=[0, 20], trials=3)
    for label, scheme in schemes.items():
        alone = sweep({label: scheme}, scenario, antennas=4, snr_db=20, trials=3)
        xr.testing.assert_allclose(alone, whole.sel(scheme=[label], antennas=[4], snr_db=[20]))


def test_one_trial_has_an_infinite_interval_and_no_nan():
    results = fb.sweep_sinr([fb.SingleTap()], SMALL, trials=1)
    assert np.isfinite(results.sinr_db).all() and np.isposinf(results.sinr_db_high).all()


def test_mse_of_ofdm_and_fbmc_is_the_zf_noise():
    results = fb.sweep_mse([fb.CPOFDM(12), fb.TwoStage()], SMALL, antennas=12, snr_db=[0, 20], trials=150)
    assert_allclose(results.mse_db[:, 0], [[-13.01, -33.01]] * 2, atol=0.3)  # 1 / (2γ(Nr − Nt))
    assert (results.ber.sel(snr_db=20) == 0).all() and (results.ber.sel(snr_db=0) > 0.01).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schemes": [fb.TwoStage(5, 8), fb.TwoStage(5, 8)]}, "dictionary"),
        ({"schemes": [fb.TwoStage]}, "such as TwoStage()"),
        ({"schemes": [fb.CPOFDM()]}, "sweep_mse"),
        ({"antennas": []}, "at least one"),
        ({"antennas": [4, 4.5]}, "whole number"),
        ({"snr_db": np.nan}, "finite"),
        ({"trials": 0}, "trials"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(fb.InputError, match=message):
        fb.sweep_sinr(**{"schemes": [fb.SingleTap()], "scenario": SMALL} | options)


@pytest.mark.parametrize(
    ("active", "middle"), [(ACTIVE, 0), (range(4, 29), 16), (range(32), 16), (np.arange(32) < 7, 3)]
)
def test_sweep_sinr_looks_well_inside(active, middle):
    scenario = fb.Scenario(bank=BANK, profiles="EPA", active=active)
    assert fb.sweep_sinr([fb.SingleTap()], scenario, trials=1).subcarrier == middle


@pytest.mark.parametrize("kind", [fb.SingleTap, fb.TwoStage, fb.HighRate, fb.FrequencySpreading, fb.CPOFDM])
def test_without_its_bias_mmse_decides_as_zf_does_for_one_user(kind):
    cell = fb.Scenario(bank=BANK, profiles="flat")
    results = fb.sweep_mse(
        {c: kind(criterion=c, **{"prefix": 8} if kind is fb.CPOFDM else {}) for c in ("zf", "mmse")},
        cell,
        antennas=1,
        snr_db=5,
        trials=2,
    )
    zf, mmse = results.isel(scheme=0), results.isel(scheme=1)
    assert mmse.ber.item() == pytest.approx(zf.ber.item(), abs=1e-4) and mmse.mse_db < zf.mse_db


def test_a_5g_link_in_one_call():
    cell = fb.Scenario(
        bank=fb.FilterBank(1024),
        profiles=["TDL-C:300ns"] * 4,
        sample_rate="30.72MHz",
        active=np.arange(-300, 300) % 1024,
        gains_db=[0, -5, -10, -15],
        preamble=4,
    )
    results = fb.sweep_mse(
        [fb.TwoStage()], cell, antennas=32, snr_db=0, order=64, symbols=8, trials=2, by_user=True
    ).squeeze()
    assert (
        (np.diff(results.ber) > 0).all()
        and (results.ber_low <= results.ber).all()
        and (results.ber < results.ber_high).all()
    )


@pytest.mark.parametrize("scheme", RIVALS.values())
def test_every_sweep_takes_them(scheme):
    scenario, schemes = fb.Scenario(bank=fb.FilterBank(64), profiles=["EPA"] * 2), [scheme(), fb.SingleTap()]
    grid = {"antennas": 32, "snr_db": 40, "trials": 2}
    up, down = (fb.sweep_sinr(schemes, scenario, link=link, **grid).sinr_db for link in ("uplink", "downlink"))
    mse = fb.sweep_mse(schemes, scenario, symbols=16, **grid).mse_db
    assert (up[0] > up[1] + 10).all() and (down[0] > down[1] + 10).all() and mse[0] < mse[1] - 10


def test_every_setting_of_a_sweep_is_in_its_checkpoint(tmp_path):
    base = {"schemes": {"a": fb.TwoStage()}, "scenario": SMALL, "trials": 1, "checkpoints": tmp_path}
    changes = [{}, {}, {"schemes": {"a": fb.TwoStage(3)}}, {"antennas": 5}, {"snr_db": 11}, {"subcarrier": 2}]
    changes += [{"link": "downlink"}, {"scenario": fb.Scenario(bank=SMALL.bank, profiles=["PedA", "EPA"])}]
    changes += [{"scenario": fb.Scenario(bank=fb.FilterBank(32, 3), profiles=SMALL.profiles)}]
    for change in changes:
        fb.sweep_sinr(**base | change)
    assert len(list(tmp_path.iterdir())) == len(changes) - 1
