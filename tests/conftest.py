"""Settings and fixtures for all tests."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from setups import SET
from threadpoolctl import threadpool_limits

from fbmc_core.command.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def data():
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def scripts():
    """The folder of the installed commands."""
    return Path(sys.executable).parent


@pytest.fixture
def fbmc(capsys):
    """Run the command in this process. Returns its standard output, or its one error message if `status` is 2."""

    def run(*args, status=0):
        code = main([str(arg) for arg in args])
        out, run.stderr = capsys.readouterr()
        assert code == status, run.stderr
        if status == 2:
            assert out == "" and run.stderr.count("fbmc: error:") == 1 and "Traceback" not in run.stderr
        return run.stderr if status else out

    return run


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "draws").mkdir()
    for index, h in enumerate(SET):
        np.save(folder / f"draw{index}.npy", np.pad(h, ((0, 0), (0, 0), (0, index))))
    (folder / "notes.txt").write_text("not a channel")
    return folder
