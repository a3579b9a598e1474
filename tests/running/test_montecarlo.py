"""The Monte Carlo loop: interruptions, memory and progress."""

import tracemalloc

import pytest

import fbmc_core as fb
from fbmc_core.running import fingerprint


class Interruptible:
    """Stands in for a trial. Its state is on the class, like a keypress, and not part of the computation."""

    calls, stop_at = 0, None

    def __call__(self, rng):
        Interruptible.calls += 1
        if Interruptible.calls == Interruptible.stop_at:
            raise KeyboardInterrupt
        return rng.normal(size=2)


@pytest.fixture
def trial(monkeypatch):
    library = fingerprint.is_library
    monkeypatch.setattr(fingerprint, "is_library", lambda name: name == __name__ or library(name))
    Interruptible.calls, Interruptible.stop_at = 0, None
    return Interruptible()


def test_an_interrupted_run_resumes_to_the_same_result(tmp_path, trial):
    Interruptible.stop_at = 31
    with pytest.raises(KeyboardInterrupt):
        fb.monte_carlo(trial, 50, 1, checkpoints=tmp_path)
    resumed = fb.monte_carlo(trial, 50, 1, checkpoints=tmp_path)
    assert Interruptible.calls == 51
    whole = fb.monte_carlo(trial, 50, 1)
    assert (resumed.mean == whole.mean).all() and (resumed.scatter == whole.scatter).all()


def test_other_parameters_other_code_and_damage_start_over(tmp_path, trial, monkeypatch):
    def calls(*args):
        before = Interruptible.calls
        fb.monte_carlo(trial, *args, checkpoints=tmp_path)
        return Interruptible.calls - before

    assert [calls(5, 1), calls(5, 1), calls(5, 2), calls(6, 1)] == [5, 0, 5, 6]
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:100])
    assert [calls(5, 1), calls(5, 1)] == [5, 0]
    monkeypatch.setattr(fingerprint, "source_digest", lambda: "another version")
    assert calls(5, 1) == 5


def test_memory_does_not_grow_with_trials():
    def peak(trials):
        tracemalloc.start()
        fb.monte_carlo(lambda rng: rng.normal(size=(5000, 2)), trials, 0, progress=False)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(2)
    assert peak(500) < 1.5 * peak(10)


def test_progress_bar(capsys):
    fb.monte_carlo(lambda rng: 1.0, 3, 0, progress=True)
    assert "3/3" in capsys.readouterr().err
