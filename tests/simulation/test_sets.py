"""Sweeps over sets of realisations."""

import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from setups import BANK_32 as BANK
from setups import SET, pooled

import fbmc_core as fb
from fbmc_core.running import backends
from fbmc_core.simulation.sets import needed_prefix


def test_a_sweep_takes_each_realisation_once_and_the_first_antennas():
    schemes, scenario = [fb.SingleTapPDP(), fb.TwoStage(criterion="mmse")], fb.Scenario(bank=BANK, channels=SET)
    results = fb.sweep_sinr(schemes, scenario, antennas=[4, 12], snr_db=[0, 20], subcarrier=5)
    assert results.trials == 11 and results.profile.values.tolist() == ["user 0", "user 1"]
    assert (results.sinr_db_low < results.sinr_db).all() and np.isfinite(results.sinr_db_low).all()
    for scheme in schemes:
        got = results.sinr_db.sel(scheme=scheme.label, antennas=4, snr_db=20)
        assert_allclose(got, pooled(scheme, SET[:, :4], 20, 5))
    first = fb.sweep_sinr(schemes[1:], scenario, trials=3)
    assert (first.antennas.item(), first.subcarrier) == (12, 0)
    assert_allclose(first.sinr_db.squeeze(), pooled(schemes[1], SET[:3], 10, 0))
    mse = fb.sweep_mse(schemes[1:], scenario, snr_db=10, symbols=200).mse_db.item()
    assert mse == pytest.approx(10 * np.log10(np.mean(10 ** (-pooled(schemes[1], SET, 10) / 10))), abs=0.2)


def test_aligning_a_set_moves_each_user_of_each_realisation():
    channels = np.zeros((2, 3, 2, 6), complex)
    channels[0, :, 0, 1] = channels[0, :, 1, 5] = channels[1, :, 0, 3] = channels[1, :, 1, 0] = 1
    aligned, tap = fb.Scenario(channels=channels).aligned()
    assert tap == 5 and (aligned.channels[..., 5] == 1).all() and np.abs(aligned.channels).sum() == 12


def test_cp_ofdm_is_not_charged_for_a_delay_that_all_users_share():
    h = np.pad(SET[0, ..., 3:8], ((0, 0), (0, 0), (9, 6)))
    assert needed_prefix(h[None]) == 4
    frame = fb.Frame(BANK, h, 0, symbols=8)
    timed, untimed = (frame.estimates(fb.CPOFDM(4, synchronised=s).design(BANK, h), 200) for s in (True, False))
    assert frame.mse(timed).max() < 1e-18 and frame.mse(untimed).min() > 1e-2


def test_sweeps_keep_to_the_band_that_the_data_covers(tmp_path):
    np.save(path := tmp_path / "h.npy", np.fft.fft(SET, 64)[..., 4:21])
    scenario = fb.Scenario(
        bank=fb.FilterBank(64), channels=fb.load_channels(path, bins="4:21", bin_spacing="120kHz")[:4]
    )
    assert fb.sweep_sinr([fb.SingleTap()], scenario).subcarrier == 12
    with pytest.raises(fb.InputError, match="covers subcarriers 4 to 20"):
        fb.sweep_sinr([fb.SingleTap()], scenario, subcarrier=32)

    class OnlyInTheBand:
        def design(self, bank, h):
            w = fb.SingleTap(timing_offset="auto").design(bank, h)
            w.coefficients[np.r_[:4, 21:64]] = 0
            return w

    assert fb.sweep_mse([OnlyInTheBand()], scenario, symbols=8, workers=2).mse_db.item() < -10


def test_workers_and_resuming_change_nothing(tmp_path, monkeypatch):
    def sweep(channels=SET, **execution):
        return fb.sweep_sinr([fb.TwoStage()], fb.Scenario(bank=BANK, channels=channels, pilots=4), **execution)

    whole, run, tasks = sweep(), backends.run_trials, []
    xr.testing.assert_identical(whole, sweep(workers=2))

    def counted(*task):
        tasks.append(len(pickle.dumps(task)))
        if len(tasks) == 5:
            raise KeyboardInterrupt
        return run(*task)

    monkeypatch.setattr(backends, "run_trials", counted)
    with pytest.raises(KeyboardInterrupt):
        sweep(checkpoints=tmp_path)
    xr.testing.assert_identical(whole, sweep(checkpoints=tmp_path))
    assert len(tasks) == 12 and max(tasks) < SET.nbytes / 4
    sweep(SET[::-1], checkpoints=tmp_path)
    assert len(tasks) == 23


@pytest.mark.parametrize("options", [{}, {"normalize": True, "align": True}])
def test_memory_stays_near_the_size_of_the_data(tmp_path, options):
    large = np.tile(SET.astype("complex64"), (40, 8, 1, 1))
    np.save(path := tmp_path / "set.npy", large)
    fb.sweep_sinr([fb.SingleTap()], fb.Scenario(bank=BANK, channels=SET))
    tracemalloc.start()
    scenario = fb.Scenario(bank=BANK, channels=fb.load_channels(path, **options))
    fb.sweep_sinr([fb.SingleTap()], scenario, antennas=8, checkpoints=tmp_path, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * large.nbytes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fb.sweep_sinr([fb.SingleTap()], fb.Scenario(channels=SET), antennas=16), "from 1 to 12, not 16"),
        (lambda: fb.sweep_mse([fb.SingleTap()], fb.Scenario(channels=SET), trials=12), "from 1 to 11, not 12"),
        (lambda: fb.Scenario(channels=SET, profiles=["ETU"] * 2), "not both"),
        (lambda: fb.Scenario(channels=SET, neighbours_db=[-10]), "neighbouring cells"),
        (lambda: fb.Scenario(channels="set.npy"), "load_channels"),
        (lambda: fb.Scenario(channels=SET * (np.arange(11) != 7)[:, None, None, None]), "realisation 7: .*all zero"),
        (lambda: fb.sweep_sinr([fb.SingleTap()], fb.Scenario(channels=[SET[0], SET[0][:, [0, 0]]])), "realisation 1: "),
    ],
)
def test_bad_sets(call, message):
    with pytest.raises(fb.InputError, match=message):
        call()
