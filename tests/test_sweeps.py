from dataclasses import dataclass, field

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fbmc_core as fb

SMALL = fb.Scenario(bank=fb.FilterBank(32), profiles=["EPA", "PedA"])


@dataclass(frozen=True)
class MatchedFilter:
    seen: list = field(default_factory=list)

    def design(self, bank, h):
        self.seen.append(h)
        return fb.Equalizer(bank, np.fft.fft(h, bank.subcarriers).T.conj()[..., None] / len(h))


def test_aligned_users_share_one_mean_delay():
    aligned, timing = fb.Scenario(pilots=4).aligned()
    means = [np.arange(len(user.power)) @ user.power for user in aligned.users]
    assert timing == 8 and aligned.pilots == 4 and np.abs(np.subtract(means, timing)).max() <= 0.5
    assert [user.lead for user in aligned.users[::2]] == [6, 4, 8, 5]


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


def test_intervals_cover_the_truth_95_times_in_100():
    def trial(rng):
        shared = rng.gamma(6, size=(1000, 1))
        return shared * [2, 1] + rng.gamma(3, size=(1000, 2))

    value, margin = fb.monte_carlo(trial, 60, seed=0).ratio_db([1, 0], [0, 1])
    assert np.mean(np.abs(value - 10 * np.log10(15 / 9)) < margin) == pytest.approx(0.95, abs=0.02)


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


def test_results_are_stored_whole_and_not_overwritten(tmp_path):
    results = fb.sweep_sinr([fb.SingleTap()], SMALL, trials=2)
    fb.save_results(results, path := tmp_path / "r.nc", parameters={"antennas": np.array([16])})
    xr.testing.assert_equal(loaded := fb.load_results(path), results)
    assert loaded.attrs["parameters"] == '{"antennas": [16]}'
    with pytest.raises(fb.InputError, match="exists already"):
        fb.save_results(results, path)
    with pytest.raises(TypeError):
        fb.save_results(results.assign_attrs(bad=object()), path, overwrite=True)
    xr.testing.assert_identical(fb.load_results(path), loaded)
    assert list(tmp_path.iterdir()) == [path]
    results.assign_attrs(format_version=2).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(fb.InputError, match="format 2; upgrade"):
        fb.load_results(path)
