"""The package as others get it: in a new environment, away from the checkout."""

import json
import os
import shlex
import subprocess
import sys
import tomllib

import pytest

from fbmc_core.command.chapters import book_root, notebooks

pytestmark = [pytest.mark.install, pytest.mark.skipif(os.name != "posix", reason="uses POSIX environments")]
ROOT = book_root()
STUDY = """
import importlib.util
import fbmc_core as fb

assert not any(map(importlib.util.find_spec, ["IPython", "jupyter_core", "matplotlib", "nbformat", "sphinx"]))
for _ in range(2):
    results = fb.sweep_sinr([fb.TwoStage()], trials=4, workers=2, checkpoints="kept")
fb.save_results(results, "results.csv")
fb.save_results(results, "results.nc")
assert fb.load_results("results.nc").equals(results)
"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_commands_work(tmp_path, data, source):
    def run(*command):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, stdout=subprocess.PIPE).stdout

    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)  # the wheel is built from the sdist
        (package,) = (tmp_path / "dist").glob("*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "-q", "-c", ROOT / "requirements.txt", package)
    fbmc = tmp_path / "env/bin/fbmc"

    case = json.loads((data / "channel_16x8.json").read_text())[4]
    got = json.loads(run(fbmc, "evaluate", data / "channel_16x8.npy", *case["args"].split(), "--json"))
    assert got["sinr_db"] == pytest.approx(case["sinr_db"], abs=0.001)

    run(fbmc, "figure", "sinr-vs-snr", "-p", "trials", "2", "--workers", "2", "--out", "figure")
    assert (tmp_path / "figure/sinr-vs-snr-64.pdf").stat().st_size > 0
    without_dask = subprocess.run(
        [fbmc, "figure", "sinr-vs-snr", "--scheduler", "x"], cwd=tmp_path, capture_output=True
    )
    assert without_dask.returncode == 2 and b"[dask]" in without_dask.stderr

    (installed,) = tmp_path.glob("env/lib/*/site-packages/fbmc_core/_book")
    assert [path.name for path in notebooks(installed)] == [path.name for path in notebooks()]
    if source == "wheel":  # a git install goes through the same wheel, and a build takes minutes
        run(fbmc, "book", "--out", "site")
        assert 'id="explorer-stage2"' in (tmp_path / "site/html/book/stage2.html").read_text("utf-8")


def test_the_light_install_of_the_manual(tmp_path, data):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment["PATH"] = f"{tmp_path / 'env/bin'}:{environment['PATH']}"

    def run(*command, status=0):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done

    manual = (ROOT / "book/reference/extending.md").read_text("utf-8")
    (line,) = (line for line in manual.splitlines() if line.startswith("pip install") and "--no-deps" in line)
    run(sys.executable, "-m", "venv", "env")
    run("sh", "-c", line.replace("/path/to/clone", shlex.quote(str(ROOT))))
    assert "Resuming after 4 of 4" in run("python", "-c", STUDY).stderr

    channel, case = data / "channel_16x8.npy", json.loads((data / "channel_16x8.json").read_text())[4]
    got = json.loads(
        run("fbmc", "evaluate", channel, channel, *case["args"].split(), "--workers", "2", "--json").stdout
    )
    assert got["sinr_db"] == pytest.approx(case["sinr_db"], abs=0.001)
    run("fbmc", "profile", "ETU")
    for command in (["book"], ["figure", "sinr-vs-snr"], ["evaluate", channel, "--plot", "sinr.png"]):
        (said,) = run("fbmc", *command, status=2).stderr.splitlines()
        assert "is not installed" in said


def test_the_lowest_declared_versions_work_together(tmp_path):
    """Each direct dependency at its lower bound, beside the newest of everything else."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    assert all("=" in requirement for requirement in declared)
    lowest = [requirement.replace(">=", "==") for requirement in declared]
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    python = [tmp_path / "env/bin/python", "-m"]
    subprocess.run([*python, "pip", "install", "-q", "--no-compile", *lowest, "pytest", "hypothesis", ROOT], check=True)
    chosen = ["files", "running", "presentation", "test_numbers.py"]
    chosen += ["command/test_cli.py", "command/test_evaluate.py", "command/test_profile.py"]
    chosen += ["simulation/test_scenario.py", "simulation/test_sweeps.py"]
    chosen += ["test_layers.py::test_import_loads_no_plotting_and_no_jupyter"]
    options = ["-q", "-p", "no:cacheprovider", "--disable-warnings", "-k", "not nbval and not stopped"]
    subprocess.run([*python, "pytest", *options, *(ROOT / "tests" / name for name in chosen)], cwd=tmp_path, check=True)
    whole_figure = f"{ROOT}/tests/command/test_figure_jobs.py::test_every_figure_runs_far_from_its_defaults"
    figures = [f"{whole_figure}[{name}]" for name in ("mse-vs-snr", "sir-vs-taps")]
    subprocess.run([*python, "pytest", *options, "-m", "runs", *figures], cwd=tmp_path, check=True)
