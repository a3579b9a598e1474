"""What all commands share: their errors and their output."""

import os
import subprocess

import pytest
from setups import QUICK

from fbmc_core.command import cli


def test_missing_file_and_command(fbmc):
    assert "No such file" in fbmc("evaluate", "nowhere.npy", status=2)
    assert "COMMAND" in fbmc(status=2)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.runs
def test_output_in_a_narrow_encoding(scripts, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    assert b"# gamma" in subprocess.check_output([scripts / "fbmc", "figure", "--list"], env=environment)


def test_a_place_that_cannot_be_written_is_refused_first(fbmc, tmp_path, data):
    (file := tmp_path / "file").touch()
    assert "cannot be used as a folder" in fbmc("figure", *QUICK, "--out", file / "below", status=2)
    assert "cannot be used as a folder" in fbmc("book", "--out", file, status=2)
    assert "cannot be written" in fbmc("evaluate", data / "channel_16x8.npy", "--plot", file / "a.png", status=2)


def test_out_of_memory(fbmc, data, monkeypatch):
    monkeypatch.setattr(cli, "evaluate", lambda args: bytearray(2**60))
    assert fbmc("evaluate", data / "channel_16x8.npy", status=1) == "fbmc: error: out of memory.\n"
