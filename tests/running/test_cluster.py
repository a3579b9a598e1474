"""Dask clusters, and the loss of their workers or their scheduler."""

import json
import os
import subprocess
import time
from contextlib import ExitStack

import numpy as np
import pytest
import xarray as xr
from setups import SMALL, running, until

import fbmc_core as fb
from fbmc_core.running import cluster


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


@pytest.fixture
def dask(tmp_path_factory, scripts):
    """A scheduler and one worker, which cannot see the reader's folder. Yields its address and their processes."""
    folder = tmp_path_factory.mktemp("dask")
    shared = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    shared += ("--scheduler-file", file := folder / "scheduler.json")
    alone = ("--nthreads", "1", "--no-nanny", "--local-directory", folder)
    with ExitStack() as stack:
        scheduler = stack.enter_context(running(scripts / "dask", "scheduler", "--port", "0", *shared, cwd=folder))
        worker = stack.enter_context(running(scripts / "dask", "worker", *shared, *alone, cwd=folder))
        assert until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], scheduler, worker


def test_a_cluster_runs_local_code_and_then_loses_its_last_worker(dask, own, monkeypatch):
    address, _, _ = dask
    assert [fb.monte_carlo(own("helper", value), 4, 0, scheduler=address).mean for value in (1, 22)] == [1, 22]
    with pytest.raises(fb.InputError, match="import it at the top of your module"):
        fb.monte_carlo(own("late import", 1), 4, 0, scheduler=address)
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 1)
    with pytest.raises(RuntimeError, match="had no worker for 1 s"):
        fb.monte_carlo(lambda rng: os._exit(1), 4, 0, scheduler=address)


@pytest.mark.runs
def test_a_lost_scheduler(dask, scripts, tmp_path):
    address, scheduler, _ = dask
    command = ("figure", "sinr-vs-snr", "-p", "trials", "99999", "--scheduler", address, "--out", tmp_path)
    with running(scripts / "fbmc", *command, stderr=subprocess.PIPE, text=True) as process:
        assert until(lambda: any(tmp_path.glob(".*/.checkpoints/*.npz")))
        scheduler.kill()
        said = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "Traceback" not in said
    assert said.splitlines()[-1].endswith("was lost. The same command takes up the finished work.")
