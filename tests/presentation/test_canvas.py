"""How figures reach a notebook."""

import os
import subprocess
import sys

import nbformat
import pytest
from setups import pictures, write_plot


@pytest.mark.runs
def test_plain_papermill_keeps_its_pictures_too(tmp_path):
    command = [sys.executable, "-m", "papermill", write_plot(tmp_path / "a.ipynb"), tmp_path / "b.ipynb"]
    subprocess.run(command, env=os.environ | {"MPLBACKEND": "Agg"}, check=True, capture_output=True)
    assert pictures(nbformat.read(tmp_path / "b.ipynb", 4)) == 1
