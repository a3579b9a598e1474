"""Workers run the reader's present code, and runs that break say so in a line."""

import importlib
import json
import os
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest

import fbmc_core as fb
from fbmc_core.command import cli
from fbmc_core.running import backends, cluster, shipping

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
MODULES = {
    "direct": "def trial(rng):\n    return {value}",
    "class": "class Own:\n    def __call__(self, rng):\n        return {value}\ntrial = Own()",
    "cached": "import functools\n@functools.cache\ndef gain():\n    return {value}\ndef trial(rng):\n    return gain()",
    "helper": "import {name}_helper as helper\ndef trial(rng):\n    return helper.gain()",
    "late import": "def trial(rng):\n    from {name}_helper import gain\n    return gain()",
    "unpicklable": "import threading\nlock = threading.Lock()\ndef trial(rng):\n    with lock:\n        return {value}",
}


@pytest.fixture
def own(tmp_path, monkeypatch):
    """Write a reader's module and its helper, and load them anew unless told otherwise."""
    monkeypatch.syspath_prepend(tmp_path)
    name = f"own_{tmp_path.name}"

    def write(kind, value, reload=True):
        (tmp_path / f"{name}_helper.py").write_text(f"def gain():\n    return {value}")
        (tmp_path / f"{name}.py").write_text(MODULES[kind].format(name=name, value=value))
        importlib.invalidate_caches()
        modules = [importlib.import_module(one) for one in (f"{name}_helper", name)]
        return [importlib.reload(module) if reload else module for module in modules][-1].trial

    return write


@pytest.mark.parametrize("kind", MODULES)
def test_workers_run_the_code_that_was_reloaded(own, tmp_path, kind):
    kept = None if kind == "unpicklable" else tmp_path / "kept"
    assert [fb.monte_carlo(own(kind, value), 8, 0, workers=2, checkpoints=kept).mean for value in (1, 22)] == [1, 22]


@pytest.mark.parametrize("kind", ["direct", "cached", "helper"])
def test_an_edit_counts_once_it_is_reloaded(own, tmp_path, kind):
    own(kind, 1)
    trials = (own(kind, 22, reload) for reload in (False, True))
    assert [fb.monte_carlo(trial, 8, 0, workers=2, checkpoints=tmp_path / "kept").mean for trial in trials] == [1, 22]


def test_workers_follow_a_change_of_folder(tmp_path, monkeypatch):
    for value in (1, 2):
        (folder := tmp_path / str(value)).mkdir()
        monkeypatch.chdir(folder)
        assert fb.monte_carlo(lambda rng: int(os.path.basename(os.getcwd())), 4, 0, workers=2).mean == value


def test_a_worker_with_another_python_is_refused():
    with pytest.raises(fb.InputError, match="this program 3.9"):
        backends.run_in_worker("3.9", shipping.pack(abs))


def test_a_worker_that_dies():
    with pytest.raises(RuntimeError, match="lack of memory") as caught:
        fb.monte_carlo(lambda rng: os._exit(1), 4, 0, workers=2)
    assert "\n" not in str(caught.value)


def test_out_of_memory(fbmc, data, monkeypatch):
    monkeypatch.setattr(cli, "evaluate", lambda args: bytearray(2**60))
    assert fbmc("evaluate", data / "channel_16x8.npy", status=1) == "fbmc: error: out of memory.\n"


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return met


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **{"stderr": subprocess.DEVNULL} | options) as process:
        try:
            yield process
        finally:
            process.kill()


@posix
@pytest.mark.parametrize("command", ["figure", "evaluate"])
@pytest.mark.parametrize(("stop", "after"), [("SIGINT", 0), ("SIGINT", 3), ("SIGKILL", 3)])
@pytest.mark.runs
def test_a_stopped_run_says_little_and_leaves_no_worker(scripts, tmp_path, data, command, stop, after):
    arguments = {"figure": ["sinr-vs-snr", "-p", "trials", "99999"], "evaluate": [data / "channel_16x8.npy"] * 500}
    as_in_a_terminal = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with (
        open(tmp_path / "log", "w") as log,
        running(
            scripts / "fbmc",
            command,
            *arguments[command],
            "--workers",
            "2",
            stderr=log,
            cwd=tmp_path,
            **as_in_a_terminal,
        ) as process,
    ):
        parent = psutil.Process(process.pid)
        assert until(lambda: sum("LokyProcess" in " ".join(one.cmdline()) for one in parent.children(True)) == 2)
        time.sleep(after)
        family = parent.children(recursive=True)
        (os.killpg if stop == "SIGINT" else os.kill)(process.pid, getattr(signal, stop))
        assert process.wait(60) == (130 if stop == "SIGINT" else -9)
        assert until(lambda: not any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in family), 30)
    said = (tmp_path / "log").read_text()
    assert "Traceback" not in said and (stop == "SIGKILL" or "Warning" not in said and "interrupted" in said)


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
