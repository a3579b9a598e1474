"""The package as others get it: in a new environment, away from the checkout."""

import json
import os
import subprocess
import sys

import pytest

from fbmc_core.command.chapters import book_root, notebooks

pytestmark = pytest.mark.install
ROOT = book_root()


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
