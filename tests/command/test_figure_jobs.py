"""`fbmc figure`, and plain papermill."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from setups import QUICK

import fbmc_core as fb
from fbmc_core.presentation.parameters import figures

PAPER = ["mse-vs-snr", "sinr-theory", "sinr-vs-antennas", "sinr-vs-snr", "sir-vs-taps"]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("sinr-vs-snt", "Did you mean 'sinr-vs-snr'"),
        ("sinr-vs-snr -p antenas 4", "Did you mean 'antennas'"),
        ("all -p trails 4", "Did you mean 'trials'"),
        ("sinr-vs-snr -p antennas many", "antennas takes a list of whole numbers"),
        ("sinr-vs-snr -p antennas 16.5", "whole numbers"),
        ("sinr-vs-snr -p antennas []", "whole numbers"),
        ("sinr-vs-snr -p snr_db nan", "list of numbers"),
        ("sinr-vs-snr -p trials [1,2]", "trials takes a whole number"),
        ("sinr-vs-snr -p trials 0", "at least 1"),
        ("sinr-vs-snr -p trials 1 -p trials 2", "twice"),
        ("sinr-vs-snr -p profiles EVA,ETUU", "Did you mean 'ETU'"),
        ("sinr-vs-snr -p window centered", "Did you mean 'centred'"),
        ("sinr-vs-snr -p workers 2", "--workers"),
        ("sinr-vs-snr --workers 0", "workers"),
        ("", "--list"),
    ],
)
def test_refused_before_anything_runs(fbmc, tmp_path, args, message):
    assert message in fbmc("figure", *args.split(), "--out", tmp_path / "out", status=2)
    assert not (tmp_path / "out").exists()


def test_list(fbmc):
    assert "  antennas: list[int] = [16, 64]" in fbmc("figure", "--list")
    assert [name for name, figure in figures().items() if figure.in_paper] == PAPER
    assert all({"antennas", "trials", "seed"} <= set(figure.parameters) for figure in figures().values())


@pytest.mark.parametrize("name", figures())
@pytest.mark.runs
def test_every_figure_runs_far_from_its_defaults(fbmc, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("delay_ns,power_db\n0,0\n900,-3\n")
    other = {"antennas": 5, "trials": 1, "seed": 3, "subcarriers": 32, "overlap": 3, "sample_rate": "1e6", "taps": 2}
    other |= {"snr_db": -5, "profiles": "mine.csv", "profile": "flat", "user": 0, "window": "centred", "symbols": 4}
    given = {key: value for key, value in other.items() if key in figures()[name].parameters}
    fbmc("figure", name, *(part for key, value in given.items() for part in ("-p", key, value)))

    out = tmp_path / "results" / name
    results, table = fb.load_results(out / "results.nc"), pd.read_csv(out / "results.csv")
    assert json.loads(results.attrs["parameters"])["antennas"] == [5] and results.attrs["seed"] == 3
    assert json.loads(results.attrs["versions"])["numpy"] == np.__version__
    assert len(table) == np.prod(list(results.sizes.values())) and not table.isna().any(axis=None)
    assert {path.suffix for path in out.iterdir()} == {".ipynb", ".pdf", ".png", ".csv", ".nc"}
    outputs = [output for cell in nbformat.read(out / f"{name}.ipynb", 4).cells for output in cell.get("outputs", [])]
    assert outputs and not [output for output in outputs if output.get("name") == "stderr"]


@pytest.mark.runs
def test_results_are_kept_and_papermill_agrees(fbmc, tmp_path, scripts):
    small = ("-p", "snr_db", "[0, 20]", "-p", "trials", "3", "-p", "taps", "3")
    fbmc("figure", "sinr-vs-snr", *small, "-p", "antennas", "12", "--workers", 2, "--out", out := tmp_path / "a")
    assert "3/3" in fbmc.stderr
    before = {path: path.read_bytes() for path in out.iterdir()}
    assert "--overwrite" in fbmc("figure", "sinr-vs-snr", "--out", out, status=2)
    assert "8 users with 4 antennas" in fbmc(
        "figure", "sinr-vs-snr", "-p", "antennas", 4, "--out", out, "--overwrite", status=2
    )
    assert {path: path.read_bytes() for path in out.iterdir()} == before

    papermill = [scripts / "papermill", figures()["sinr-vs-snr"].path, tmp_path / "b.ipynb", *small]
    subprocess.run([*papermill, "-p", "antennas", "12", "-p", "out", tmp_path / "b"], check=True, capture_output=True)
    xr.testing.assert_equal(fb.load_results(out / "results.nc"), fb.load_results(tmp_path / "b/results.nc"))
    misspelt = subprocess.run([*papermill, "-p", "antenas", "12"], capture_output=True, text=True)
    assert misspelt.returncode and "Did you mean 'antennas'" in misspelt.stderr

    fbmc("figure", "sinr-vs-snr", *small, "-p", "antennas", "10", "--out", out, "--overwrite")
    assert [path.name for path in out.glob("*.png")] == ["sinr-vs-snr-10.png"]


@pytest.mark.runs
def test_all_skips_what_it_has_finished(fbmc, tmp_path, monkeypatch):
    from fbmc_core.command import figure_jobs

    monkeypatch.setattr(figure_jobs, "figures", lambda: {name: figures()[name] for name in ("sir-vs-taps", "downlink")})
    call = ("figure", "all", "--preset", "paper", "-p", "trials", 2, "-p", "taps", 5, "--out", tmp_path)
    fbmc(*call)
    assert [path.name for path in tmp_path.iterdir()] == ["sir-vs-taps"]
    assert fbmc(*call) == "" and "finished earlier" in fbmc.stderr
    assert "exists already" in fbmc(*call, "-p", "seed", 1, status=2)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.runs
def test_a_stopped_run_resumes_to_the_same_result(fbmc, tmp_path, scripts):
    call = ["figure", "sinr-vs-snr", "-p", "antennas", "16", "-p", "taps", "5", "-p", "trials", "1200", "--out"]
    out, done = tmp_path / "stopped", 0
    for stop, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  (background jobs ignore it)
        with subprocess.Popen([scripts / "fbmc", *call, out], stderr=subprocess.DEVNULL, preexec_fn=restore) as process:
            earlier, deadline = done, time.monotonic() + 120
            while done <= earlier and process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.05)
                done = max([0] + [int(np.load(path)["count"]) for path in out.glob(".*/.checkpoints/[!.]*.npz")])
            os.kill(process.pid, stop)
            assert process.wait(60) == status and earlier < done < 1200
        assert not list(out.glob("[!.]*"))
    fbmc(*call, out)
    assert "Resuming after" in fbmc.stderr and not list(out.glob(".*"))
    fbmc(*call, tmp_path / "whole")
    xr.testing.assert_identical(fb.load_results(out / "results.nc"), fb.load_results(tmp_path / "whole/results.nc"))


@pytest.mark.parametrize("folder", ["run{1}[{trials}]", "~/mine", "~nobody-at-all"])
@pytest.mark.runs
def test_any_name_for_the_folder(fbmc, home, folder):
    fbmc("figure", *QUICK, "--out", folder)
    assert [path.name for path in home.glob("[!.]*")] == [name := folder.removeprefix("~/")]
    assert (home / name / "results.nc").exists()


@pytest.mark.parametrize("name", [name for name in figures() if figures()[name].in_paper and name != "mse-vs-snr"])
@pytest.mark.runs
def test_a_profile_of_any_name(fbmc, home, name):
    Path(file := "=1+1, $_^$.csv").write_text("delay_ns,power_db\n0,0\n900,-3\n")
    fbmc(
        "figure",
        name,
        "-p",
        "profiles",
        file,
        "-p",
        "trials",
        1,
        "-p",
        "antennas",
        4,
        "-p",
        "subcarriers",
        64,
        "--out",
        "a",
    )
    assert {name.removesuffix(".csv") for name in pd.read_csv("a/results.csv").profile} == {"'=1+1, $_^$"}
    assert fb.load_results("a/results.nc").profile.item().startswith("=1+1, $_^$")
