"""How a figure's parameters become its scenario."""

import json

import nbformat
import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import SET, pooled

import fbmc_core as fb
from fbmc_core.presentation import FigureRun

FIGURES = ["sinr-vs-antennas", "sinr-vs-snr", "mse-vs-snr", "bit-error-rate", "rivals"]


def test_figures_take_guard_bands_gains_and_a_preamble():
    given = {"profiles": "EPA,EPA,EVA", "occupied": 0.5, "user_gains_db": "0,0,-9", "preamble": "4"}
    cell = FigureRun("sinr-vs-snr", given).scenario(fb.FilterBank(64))
    assert (cell.active, cell.gains_db, cell.preamble) == ((*range(16), *range(48, 64)), (0, 0, -9), 4)


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.runs
def test_figures_take_a_file_and_its_reading(fbmc, tmp_path, name):
    gains, delays = SET[:3, ..., 4:7], np.array([0, 1.3e-7, 4e-7])
    np.savez(path := tmp_path / "paths.npz", coeff=gains.transpose(2, 0, 1, 3), delay=delays)
    reading = "--delay-variable delay --delay-axes paths --axes users,realisations,antennas,paths"
    small = ("-p", "subcarriers", 32, "-p", "snr_db", 20, "--out", tmp_path / "out")
    fbmc("figure", name, "-p", "channels", path, "-p", "reading", reading, *small)
    results = fb.load_results(tmp_path / "out/results.nc")
    assert json.loads(results.parameters)["trials"] == 3 and results.antennas.max() == 12

    channels, scheme = [fb.as_channel(one, delays=delays) for one in gains], fb.SingleTap(timing_offset="auto")
    if name == "rivals":
        single = results.where((results.scheme == "Single-tap") & (results.timing == "auto"), drop=True)
        assert single.sir_db[-1] == pytest.approx(pooled(scheme, channels, np.inf, 0)[1])
    elif "sinr_db" in results:
        assert_allclose(results.sinr_db.sel(scheme=scheme.label, antennas=12)[0], pooled(scheme, channels, 20, 0))
    else:
        expected = 10 * np.log10(np.mean(10 ** (-pooled(scheme, channels, 20) / 10)))
        assert results.mse_db.sel(scheme=scheme.label, antennas=12).values.flat[0] == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("channels", "nowhere.npy"), "no file or folder nowhere.npy"),
        (("reading", "--normalise"), "--normalise"),
        (("reading", "--normalize"), "name their file too"),
        (("channels", "set.npy", "-p", "antennas", 16), "has 12 antennas, so there cannot be 16"),
    ],
)
def test_figures_refuse_what_does_not_fit(fbmc, tmp_path, monkeypatch, args, message):
    monkeypatch.chdir(tmp_path)
    np.save("set.npy", SET)
    assert message in fbmc("figure", "sinr-vs-snr", "-p", *args, status=2)


@pytest.mark.parametrize(
    ("gains", "label"),
    [("0", "EVA"), ("3,3,3", "EVA"), ("0,0,-9.5", "EVA (user 2, −9.5 dB)"), ("9,0,0", "EVA (user 2, 0 dB)")],
)
def test_a_user_is_named_only_if_the_gains_differ(gains, label):
    run = FigureRun("sinr-vs-snr", {"profiles": "EPA,EPA,EVA", "user_gains_db": gains})
    assert run.user_label(2, "EVA") == label


def test_a_user_of_a_file_is_named_once():
    assert FigureRun("sinr-vs-snr", {"user_gains_db": "0,6"}).user_label(1, "user 1") == "user 1 (6 dB)"


@pytest.mark.runs
@pytest.mark.parametrize("name", ["sinr-vs-antennas", "sinr-vs-snr"])
def test_every_figure_and_table_of_a_run_names_its_users(fbmc, tmp_path, name):
    given = {"profiles": "EPA,EPA,ETU", "user_gains_db": "0,3,-9", "antennas": "8,16", "taps": 3, "trials": 1}
    fbmc("figure", name, "--out", tmp_path, *(word for pair in given.items() for word in ("-p", *pair)))
    cells = [cell for cell in nbformat.read(tmp_path / f"{name}.ipynb", 4).cells if "run.save_figure" in cell.source]
    shown = [
        json.dumps(output.data, ensure_ascii=False) for cell in cells for output in cell.outputs if "data" in output
    ]
    assert len(shown) >= 4 and all("ETU (user 2, −9 dB)" in text for text in shown)
