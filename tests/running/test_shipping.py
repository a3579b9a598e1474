"""Workers run the reader's present code."""

import pytest
from setups import MODULES

import fbmc_core as fb


@pytest.mark.parametrize("kind", MODULES)
def test_workers_run_the_code_that_was_reloaded(own, tmp_path, kind):
    kept = None if kind == "unpicklable" else tmp_path / "kept"
    assert [fb.monte_carlo(own(kind, value), 8, 0, workers=2, checkpoints=kept).mean for value in (1, 22)] == [1, 22]


@pytest.mark.parametrize("kind", ["direct", "cached", "helper"])
def test_an_edit_counts_once_it_is_reloaded(own, tmp_path, kind):
    own(kind, 1)
    trials = (own(kind, 22, reload) for reload in (False, True))
    assert [fb.monte_carlo(trial, 8, 0, workers=2, checkpoints=tmp_path / "kept").mean for trial in trials] == [1, 22]
