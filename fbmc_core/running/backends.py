"""Where trials run: here, on local processes, or on a Dask cluster. Each yields the results in trial order."""

import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from .._arrays import Array
from .._checks import finite
from .._errors import InputError, held_warnings, warn
from .cluster import on_cluster
from .fingerprint import source_digest
from .processes import on_processes
from .shipping import Parcel, pack, unpacked

#: It takes a generator, and also its own item if there are items.
Trial: TypeAlias = Callable[..., ArrayLike]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def run_trials(trial: Trial, seed: int, indices: range, source: str, items: Array | None = None) -> list[Array]:
    """Each trial has its own stream. One BLAS thread keeps the rounding the same wherever it runs."""
    if source != source_digest():
        raise InputError(
            "a worker runs another version of fbmc_core; install the same one everywhere, and restart Python and "
            "the workers after changing it"
        )
    values = []
    with _thread_pools().limit(limits=1):
        for position, index in enumerate(indices):
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
            try:
                result = trial(rng) if items is None else trial(rng, items[position])
            except InputError as error:
                raise error if items is None else InputError(f"realisation {index}: {error}") from None
            value = np.atleast_1d(finite(f"the result of trial {index}", result))
            if np.iscomplexobj(value):
                raise InputError("a trial must return real numbers; return real and imaginary parts side by side")
            values.append(value.astype(float))
    return values


def run_in_worker(python: str, parcel: Parcel, *task: Any) -> tuple[list[Array], list[str]]:
    """The values of `run_trials`, and its warnings."""
    if python != _python():  # byte code is sent, and it differs between versions
        raise InputError(f"a worker runs Python {_python()}, and this program {python}; they must be the same")
    with unpacked(parcel) as trial, held_warnings() as messages:
        return run_trials(trial, *task), list(dict.fromkeys(messages))


def results(
    trial: Trial, seed: int, indices: range, workers: int, scheduler: str | None, items: Array | None = None
) -> Generator[Array, None, None]:
    """A task carries only the `items` of its own trials."""

    def tasks(slots: int, *head: Any) -> Iterator[tuple[Any, ...]]:
        for chunk in _chunks(indices, slots):
            yield *head, seed, chunk, source_digest(), None if items is None else items[chunk.start : chunk.stop]

    if not indices:
        return
    if workers == 1 and not scheduler:
        for task in tasks(len(indices), trial):
            yield from run_trials(*task)
        return
    head = _python(), pack(trial)
    if scheduler:
        outcomes = on_cluster(run_in_worker, lambda slots: tasks(slots, *head), scheduler)
    else:
        outcomes = on_processes(run_in_worker, tasks(workers, *head), workers)
    with closing(outcomes):
        for values, messages in outcomes:
            for message in messages:
                warn(message)
            yield from values


def _python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _chunks(indices: range, workers: int) -> Iterator[range]:
    size = min(8, max(1, len(indices) // (16 * workers)))
    return (indices[first : first + size] for first in range(0, len(indices), size))
