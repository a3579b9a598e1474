"""Saving and loading results."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from setups import SMALL

import fbmc_core as fb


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


def test_format_1_still_opens(data, tmp_path):
    results = fb.load_results(shutil.copy(data / "results_format1.nc", tmp_path))
    assert results.attrs["format_version"] == 1 and results.attrs["figure"] == "sinr-vs-snr"
    assert json.loads(results.attrs["parameters"])["snr_db"] == [0, 20]
    assert dict(results.sizes) == {"scheme": 4, "antennas": 1, "snr_db": 2, "user": 2}
    assert results.profile.values.tolist() == ["EVA", "ETU"] and len(results.data_vars) == 11
    parts = results.isi + results.ici + results.inter_user + results.noise
    xr.testing.assert_allclose(results.sinr_db, 10 * np.log10(results.signal / parts))
    assert results.sinr_db.sel(scheme="Two-stage, 5 taps", snr_db=20, user=1).item() == pytest.approx(30.1002, abs=1e-4)


def test_a_tilde_in_python(home, results):
    fb.save_results(results, "~/a.nc")
    fb.monte_carlo(lambda rng: 1.0, 1, 0, checkpoints="~/kept")
    assert fb.load_results("~/a.nc").trials == 2 and sorted(path.name for path in home.iterdir()) == ["a.nc", "kept"]


def test_a_files_name_says_its_format(tmp_path, results):
    fb.save_results(results, tmp_path / "a.CSV")
    table = pd.read_csv(tmp_path / "a.CSV")
    assert table.sinr_db.values == pytest.approx(results.sinr_db.values.ravel())
    assert set(table.scheme) == {"'=1+1", "'@a, b"} and set(table.snr_db) == {-10}
    with pytest.raises(fb.InputError, match="not as .mat"):
        fb.save_results(results, tmp_path / "a.mat")
