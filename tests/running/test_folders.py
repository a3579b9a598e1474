"""Open files and second runs cost no results."""

import subprocess
from pathlib import Path

import pytest
from setups import QUICK

import fbmc_core as fb
from fbmc_core.presentation import FigureRun


def hold_open(monkeypatch, held):
    """Windows neither renames, replaces nor deletes a file that another program has open."""

    def refusing(real):
        def call(*paths, **options):
            if held in paths:
                raise PermissionError(13, "The file is being used by another process")
            return real(*paths, **options)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


@pytest.mark.runs
def test_an_open_file_costs_no_results(fbmc, tmp_path, monkeypatch, results):
    fbmc("figure", *QUICK, "--out", tmp_path)
    before, again = {path: path.read_bytes() for path in tmp_path.iterdir()}, ("-p", "seed", 1, "--overwrite")
    with monkeypatch.context() as patch:
        hold_open(patch, tmp_path / "results.csv")
        assert "close it" in fbmc("figure", *QUICK, *again, "--out", tmp_path, status=2)
        with pytest.raises(PermissionError, match="close it"):
            fb.save_results(results, tmp_path / "results.csv", overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.glob("[!.]*")} == before
    fbmc("figure", *QUICK, *again, "--out", tmp_path)
    assert "Resuming after 1 of 1" in fbmc.stderr and fb.load_results(tmp_path / "results.nc").seed == 1


@pytest.mark.runs
def test_a_second_run_into_a_folder_is_refused_at_once(scripts, tmp_path):
    first = FigureRun("sir-vs-taps", {"out": str(tmp_path)})
    second = subprocess.run([scripts / "fbmc", "figure", *QUICK, "--out", tmp_path], capture_output=True, text=True)
    assert second.returncode == 2 and second.stderr.startswith("fbmc: error: another run is writing")
    first = FigureRun("sir-vs-taps", {"out": str(tmp_path)})  # the same notebook may run its cell again
    first.save_results(fb.sweep_sinr([fb.SingleTap()], trials=1))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["results.csv", "results.nc"]
