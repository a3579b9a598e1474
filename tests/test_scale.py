"""Workers, clusters, interruptions and memory."""

import json
import os
import subprocess
import sys
import time
import tracemalloc
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import xarray as xr

import fbmc_core as fb
from fbmc_core.running import backends, fingerprint

SMALL = fb.Scenario(bank=fb.FilterBank(32), profiles=["EPA", "PedA"])
OWN_SCHEME = """
import sys
from dataclasses import dataclass
import numpy as np
import fbmc_core as fb

GAIN = {gain}

def matched(h, size):
    return GAIN * np.fft.fft(h, size).T.conj()[..., None]

@dataclass(frozen=True)
class Own:
    power: float = 1.0

    def design(self, bank, h):
        return fb.Equalizer(bank, {sign}matched(h, bank.subcarriers))

scenario = fb.Scenario(bank=fb.FilterBank(16), profiles="PedA")
fb.sweep_sinr([Own()], scenario, trials=3, checkpoints=sys.argv[1], workers=int(sys.argv[2]))
"""


def test_workers_do_not_change_a_bit():
    one, two = (fb.sweep_sinr([fb.TwoStage(), fb.JointMMSE()], SMALL, trials=70, workers=n) for n in (1, 2))
    xr.testing.assert_identical(one, two)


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


def test_every_setting_of_a_sweep_is_in_its_checkpoint(tmp_path):
    base = {"schemes": {"a": fb.TwoStage()}, "scenario": SMALL, "trials": 1, "checkpoints": tmp_path}
    changes = [{}, {}, {"schemes": {"a": fb.TwoStage(3)}}, {"antennas": 5}, {"snr_db": 11}, {"subcarrier": 2}]
    changes += [{"link": "downlink"}, {"scenario": fb.Scenario(bank=SMALL.bank, profiles=["PedA", "EPA"])}]
    changes += [{"scenario": fb.Scenario(bank=fb.FilterBank(32, 3), profiles=SMALL.profiles)}]
    for change in changes:
        fb.sweep_sinr(**base | change)
    assert len(list(tmp_path.iterdir())) == len(changes) - 1


def test_a_readers_own_code_is_in_the_checkpoint(tmp_path):
    counts = []
    for gain, sign, workers in ((1, "", "2"), (1, "", "1"), (2, "", "1"), (1, "-", "1")):
        code = OWN_SCHEME.format(gain=gain, sign=sign)
        subprocess.run([sys.executable, "-c", code, tmp_path, workers], check=True)
        counts.append(len(list(tmp_path.iterdir())))
    assert counts == [1, 1, 2, 3]


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(fb.InputError, match="another version"):
        backends.run_trials(lambda rng: 1.0, 0, range(1), "other")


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


@contextmanager
def running(*command):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.runs
def test_a_dask_cluster_that_loses_a_worker(tmp_path, scripts, fbmc):
    from distributed import Client

    shared = ("--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", file := tmp_path / "scheduler.json")
    worker = (scripts / "dask", "worker", *shared, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
    with ExitStack() as stack:
        private = ("--port", "0", "--dashboard-address", "127.0.0.1:0")
        stack.enter_context(running(scripts / "dask", "scheduler", *private, *shared))
        workers = [stack.enter_context(running(*worker, *private[2:])) for _ in range(2)]
        with Client(scheduler_file=str(file), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        address, victim, tally = json.loads(file.read_text())["address"], workers[0].pid, tmp_path / "tally"

        def trial(rng):
            with open(tally, "a") as log:
                print(os.getpid(), file=log)
            if os.getpid() == victim and tally.read_text().split().count(str(victim)) == 10:
                os.kill(victim, 9)
            time.sleep(0.01)
            return rng.normal(size=3)

        remote = fb.monte_carlo(trial, 200, 5, scheduler=address)
        assert workers[0].wait(timeout=10) == -9 and workers[1].poll() is None
        local = fb.monte_carlo(lambda rng: rng.normal(size=3), 200, 5)
        assert np.array_equal(remote.mean, local.mean) and np.array_equal(remote.scatter, local.scatter)

        own = fb.Scenario(bank=SMALL.bank, channels=[SMALL.draw(4, seed) for seed in range(9)])
        xr.testing.assert_identical(*(fb.sweep_sinr([fb.TwoStage()], own, scheduler=at) for at in (address, None)))

        for name, where in (("cluster", ("--scheduler", address)), ("here", ())):
            fbmc("figure", "sinr-vs-snr", "-p", "antennas", 12, "-p", "trials", 5, "--out", tmp_path / name, *where)
        xr.testing.assert_identical(*(fb.load_results(tmp_path / name / "results.nc") for name in ("cluster", "here")))
