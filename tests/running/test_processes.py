"""Local workers follow their program, and end with it."""

import os
import signal
import time

import psutil
import pytest
from setups import running, until

import fbmc_core as fb

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def test_workers_follow_a_change_of_folder(tmp_path, monkeypatch):
    for value in (1, 2):
        (folder := tmp_path / str(value)).mkdir()
        monkeypatch.chdir(folder)
        assert fb.monte_carlo(lambda rng: int(os.path.basename(os.getcwd())), 4, 0, workers=2).mean == value


def test_a_worker_that_dies():
    with pytest.raises(RuntimeError, match="lack of memory") as caught:
        fb.monte_carlo(lambda rng: os._exit(1), 4, 0, workers=2)
    assert "\n" not in str(caught.value)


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
