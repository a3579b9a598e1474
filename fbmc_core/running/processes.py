"""Run tasks on local processes, which end with the program that started them."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from .._errors import RunError


def on_processes(
    work: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], workers: int
) -> Generator[Any, None, None]:
    """Yield ``work(*task)`` for each task, in order."""
    import joblib

    # Joblib keeps its workers for the next call, unless these arguments change.
    start = {"initializer": _start_worker, "initargs": (os.getpid(), os.getcwd(), *sys.path)}
    try:
        with joblib.Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None, **start) as run:
            with _interrupts_deferred():
                outcomes = run(joblib.delayed(work)(*task) for task in tasks)
            try:
                for outcome in outcomes:  # noqa: UP028  (`yield from` would close them before the filter is set)
                    yield outcome
            finally:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", r"\d+ tasks")  # that stopping early leaves tasks unused
                    outcomes.close()
    except BrokenExecutor:
        raise RunError("a worker was killed, probably for lack of memory; use fewer workers or smaller sizes") from None


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Workers inherit this, so that Ctrl-C passes them by even while they start. Windows has no such mask."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting later, it would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int, *_: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then stops its workers
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(pid: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)
