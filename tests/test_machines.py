"""Other people's machines and habits. Windows is simulated here, and not run."""

import json
import os
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import nbformat
import pandas as pd
import pytest

import fbmc_core as fb
from fbmc_core.command import chapters
from fbmc_core.presentation import FigureRun
from fbmc_core.presentation.parameters import Parameter, figures
from fbmc_core.running import fingerprint

QUICK = ("sir-vs-taps", "-p", "trials", "1", "-p", "taps", "3", "-p", "antennas", "4")
PLOT = (
    "import sys\nfrom fbmc_core.presentation import finish, panels\nprint(sys.executable)\nfinish(panels('x', 'y')[0])"
)


@pytest.fixture(scope="module")
def results():
    return fb.sweep_sinr({"=1+1": fb.SingleTap(), "@a, b": fb.MultiTap()}, snr_db=-10, trials=2)


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def foreign_kernel(tmp_path, monkeypatch):
    """The name python3 stands for something else, as it may outside a virtual environment."""
    (folder := tmp_path / "jupyter/kernels/python3").mkdir(parents=True)
    spec = {"argv": [sys.executable, "-c", "exit(1)"], "display_name": "Other", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))


def write_plot(path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(PLOT)], metadata=kernel), path)
    return path


def pictures(book):
    return sum("image/png" in output.get("data", {}) for cell in book.cells for output in cell.get("outputs", []))


def test_chapters_run_in_this_interpreter_and_with_pictures(tmp_path, foreign_kernel, monkeypatch, fbmc):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    (book,) = chapters.execute([write_plot(tmp_path / "a.ipynb")], tmp_path / "cache").values()
    assert book.cells[0].outputs[0].text.strip() == sys.executable and pictures(book) == 1
    fbmc("figure", *QUICK, "--out", tmp_path / "out")
    assert pictures(nbformat.read(tmp_path / "out/sir-vs-taps.ipynb", 4)) == 1


def test_plain_papermill_keeps_its_pictures_too(tmp_path):
    command = [sys.executable, "-m", "papermill", write_plot(tmp_path / "a.ipynb"), tmp_path / "b.ipynb"]
    subprocess.run(command, env=os.environ | {"MPLBACKEND": "Agg"}, check=True, capture_output=True)
    assert pictures(nbformat.read(tmp_path / "b.ipynb", 4)) == 1


def test_the_source_digest_is_the_same_on_windows(tmp_path, monkeypatch):
    def digest(folder, line_end, extra=()):
        for name in ("Zeta.py", "_a.py", "alpha.py", "alpha/b.py", *extra):
            (folder / name).parent.mkdir(exist_ok=True, parents=True)
            (folder / name).write_bytes(name.encode() + line_end)
        monkeypatch.setattr(fingerprint, "_PACKAGE", folder)
        return fingerprint.source_digest.__wrapped__()

    linux = digest(tmp_path / "linux", b"\n")
    monkeypatch.setattr(type(tmp_path), "__lt__", lambda a, b: PureWindowsPath(a) < PureWindowsPath(b))
    assert digest(tmp_path / "windows", b"\r\n", ["Thumbs.db"]) == linux != digest(tmp_path / "more", b"\n", ["c.py"])


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_output_in_a_narrow_encoding(scripts, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    assert b"# gamma" in subprocess.check_output([scripts / "fbmc", "figure", "--list"], env=environment)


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


@pytest.mark.parametrize("folder", ["run{1}[{trials}]", "~/mine", "~nobody-at-all"])
@pytest.mark.runs
def test_any_name_for_the_folder(fbmc, home, folder):
    fbmc("figure", *QUICK, "--out", folder)
    assert [path.name for path in home.glob("[!.]*")] == [name := folder.removeprefix("~/")]
    assert (home / name / "results.nc").exists()


def test_a_tilde_in_python(home, results):
    fb.save_results(results, "~/a.nc")
    fb.monte_carlo(lambda rng: 1.0, 1, 0, checkpoints="~/kept")
    assert fb.load_results("~/a.nc").trials == 2 and sorted(path.name for path in home.iterdir()) == ["a.nc", "kept"]


def test_a_place_that_cannot_be_written_is_refused_first(fbmc, tmp_path, data):
    (file := tmp_path / "file").touch()
    assert "cannot be used as a folder" in fbmc("figure", *QUICK, "--out", file / "below", status=2)
    assert "cannot be used as a folder" in fbmc("book", "--out", file, status=2)
    assert "cannot be written" in fbmc("evaluate", data / "channel_16x8.npy", "--plot", file / "a.png", status=2)


def test_a_second_run_into_a_folder_is_refused_at_once(scripts, tmp_path):
    first = FigureRun("sir-vs-taps", {"out": str(tmp_path)})
    second = subprocess.run([scripts / "fbmc", "figure", *QUICK, "--out", tmp_path], capture_output=True, text=True)
    assert second.returncode == 2 and second.stderr.startswith("fbmc: error: another run is writing")
    first = FigureRun("sir-vs-taps", {"out": str(tmp_path)})  # the same notebook may run its cell again
    first.save_results(fb.sweep_sinr([fb.SingleTap()], trials=1))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["results.csv", "results.nc"]


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ('["a, b.csv", EVA]', ["a, b.csv", "EVA"]),
        ("EVA, 'x,y'", ["EVA", "x,y"]),
        ("o'neil.csv,a b", ["o'neil.csv", "a b"]),
    ],
)
def test_quotes_keep_a_name_whole(given, meant):
    assert Parameter("x", "list[str]", None, "").parse(given) == meant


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


def test_a_files_name_says_its_format(tmp_path, results):
    fb.save_results(results, tmp_path / "a.CSV")
    table = pd.read_csv(tmp_path / "a.CSV")
    assert table.sinr_db.values == pytest.approx(results.sinr_db.values.ravel())
    assert set(table.scheme) == {"'=1+1", "'@a, b"} and set(table.snr_db) == {-10}
    with pytest.raises(fb.InputError, match="not as .mat"):
        fb.save_results(results, tmp_path / "a.mat")
