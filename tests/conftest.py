import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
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
