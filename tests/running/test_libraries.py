"""Telling libraries from the reader's own code."""

import pytest

import fbmc_core as fb
from fbmc_core.running import fingerprint


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("name", "folder"), [("study", "my-packages"), ("study", "site-packages"), ("wave", "work")])
def test_no_name_makes_a_readers_file_a_library(tmp_path, study, name, folder, workers):
    trials = (study("def trial(rng): return VALUE", value, name, tmp_path / folder) for value in (1, 22))
    assert [fb.monte_carlo(trial, 2, 0, checkpoints=tmp_path, workers=workers).mean for trial in trials] == [1, 22]


def test_what_counts_as_a_library(tmp_path, study):
    """An installer may also put one in a folder on PYTHONPATH, as the modules of a computing centre do."""
    (tmp_path / "theirs-1.0.dist-info").mkdir()
    (tmp_path / "theirs-1.0.dist-info/RECORD").write_text("theirs.py,,\n")
    for name in ("theirs", "mine"):
        study("trial = None", 1, name)
    assert all(map(fingerprint.is_library, ["sys", "os", "math", "json", "numpy.linalg", "fbmc_core", "theirs"]))
    assert not any(map(fingerprint.is_library, ["mine", "__main__", __name__, "absent", None]))
