"""Run tasks on a Dask cluster, and say plainly what is wrong when it cannot."""

import logging
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .._errors import InputError, RunError

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120
_POLL_SECONDS = 2


def on_cluster(
    work: Callable[..., Any], tasks: Callable[[int], Iterator[tuple[Any, ...]]], address: str
) -> Generator[Any, None, None]:
    """Yield ``work(*task)`` for each of ``tasks(slots)``, in order.

    Only a few are in flight at a time. The scheduler reruns those of a worker that dies.
    """
    with _connected(address) as client:
        slots = _wait_for_workers(client, address, InputError)
        pending: deque[Any] = deque()
        for task in tasks(slots):
            with warnings.catch_warnings():  # a task's channels are sent once, so scattering them would save nothing
                warnings.filterwarnings("ignore", "Sending large graph")
                pending.append(client.submit(work, *task, pure=False))
            if len(pending) >= 4 * slots:
                yield _result(pending.popleft(), client, address)
                slots = max(1, _slots(client))  # clusters grow and shrink
        while pending:
            yield _result(pending.popleft(), client, address)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask: install this package with its extra, as in '.[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
    log = logging.getLogger("distributed.client")
    log.addFilter(_no_tracebacks)  # of what is reported below
    try:
        yield client
    except KilledWorker:
        raise RunError("a trial killed every Dask worker that tried it, probably for lack of memory") from None
    except Exception as error:
        if isinstance(error, CancelledError | _SchedulerSilent) or client.status != "running":
            raise RunError(f"the connection to the Dask scheduler at {address!r} was lost") from None
        if "deserializ" in str(error) or "No module named 'fbmc_core" in str(error):
            raise InputError(
                "the cluster cannot load this package; install the same fbmc_core, Python and Dask on the scheduler "
                "and on every worker"
            ) from None
        raise
    finally:
        client.close()
        log.removeFilter(_no_tracebacks)


def _no_tracebacks(record: logging.LogRecord) -> bool:
    return not record.exc_info


class _SchedulerSilent(Exception):
    """Unlike an OSError, this cannot come from a trial."""


def _slots(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except (OSError, AttributeError):
        raise _SchedulerSilent from None


def _wait_for_workers(client: Any, address: str, failure: type[Exception]) -> int:
    started, told = time.monotonic(), False
    while not (slots := _slots(client)):
        waited = time.monotonic() - started
        if waited > _WORKER_SECONDS:
            raise failure(f"the scheduler at {address!r} had no worker for {_WORKER_SECONDS} s")
        if waited > _POLL_SECONDS and not told:
            print(f"The cluster has no worker; waiting up to {_WORKER_SECONDS} s for one", file=sys.stderr, flush=True)
            told = True
        time.sleep(0.2)
    return slots


def _result(future: Any, client: Any, address: str) -> Any:
    """Dask itself would wait for ever if all workers were gone."""
    from distributed import wait

    while not future.done():
        try:
            with client.as_current():
                wait([future], timeout=_POLL_SECONDS)
        except TimeoutError:
            _wait_for_workers(client, address, RunError)
    return future.result()
