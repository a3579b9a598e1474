"""The Monte Carlo loop that every sweep runs on."""

from __future__ import annotations

import os
import sys
import time
from contextlib import closing
from pathlib import Path
from typing import TypedDict

from tqdm import tqdm

from .._arrays import Array
from .._checks import integer
from .._errors import InputError, warn
from ..files.names import user_path
from .backends import Trial, results
from .fingerprint import fingerprint
from .moments import Moments
from .storage import load_checkpoint, save_checkpoint

_CHECKPOINT_SECONDS = 1.0


class Execution(TypedDict, total=False):
    """The keywords of `monte_carlo` that change how a run proceeds, and never its result."""

    workers: int
    scheduler: str | None
    checkpoints: str | os.PathLike[str] | None
    progress: bool | None


def monte_carlo(
    trial: Trial,
    trials: int,
    seed: int,
    *,
    items: Array | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoints: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Moments:
    """Average ``trial(rng)`` over independent random streams.

    Trial k always gets the same stream, and results are added in order. So the outcome depends on the seed alone,
    not on workers or interruptions, and memory does not grow with `trials`.

    Args:
        trial: Takes a generator and returns a real array ``(..., quantities)``.
        trials: How many times to call it.
        seed: A whole number from 0 up.
        items: An array with an entry for each trial, such as a set of channels. Trial k is then called as
            ``trial(rng, items[k])``, and a worker is sent only the entries that it needs.
        workers: The number of local processes.
        scheduler: The address of a Dask scheduler, to be used in place of local processes.
        checkpoints: A folder in which finished work is kept, so that the same call resumes it. If an edit of the
            trial could go unnoticed, nothing is kept, and a warning says why.
        progress: Whether to show a bar. By default it appears after two seconds; the environment variable
            ``FBMC_PROGRESS`` (0 or 1) changes that default.
    """
    trials, seed = integer("trials", trials), integer("seed", seed, 0, 2**63 - 1)
    workers = integer("workers", workers, 1, 1024)
    if scheduler and workers != 1:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    if items is not None and len(items := items[:trials]) < trials:
        raise InputError(f"{trials} trials need as many items, but there are {len(items)}")
    path = _checkpoint_file(user_path(checkpoints), trial, trials, seed, items) if checkpoints else None
    moments = load_checkpoint(path) if path else Moments()
    if progress is None:
        progress = {"0": False, "1": True}.get(os.environ.get("FBMC_PROGRESS", ""))
    shown = progress is not False
    if moments.count and shown:
        print(f"Resuming after {moments.count} of {trials} trials", file=sys.stderr)
    bar = tqdm(total=trials, initial=moments.count, unit="trial", delay=0 if progress else 2, disable=not shown)
    saved = time.monotonic()
    try:
        with bar, closing(results(trial, seed, range(moments.count, trials), workers, scheduler, items)) as values:
            for value in values:
                if moments.count and value.shape != moments.mean.shape:
                    raise InputError(f"trials returned different shapes, {moments.mean.shape} and {value.shape}")
                moments = moments.add(value)
                bar.update()
                if path and time.monotonic() - saved > _CHECKPOINT_SECONDS:
                    save_checkpoint(path, moments)
                    saved = time.monotonic()
    finally:
        if path and moments.count:
            save_checkpoint(path, moments)
    return moments


def _checkpoint_file(folder: Path, *computation: object) -> Path | None:
    try:
        return folder / f"{fingerprint(*computation)}.npz"
    except Exception as error:  # a reader's objects may raise anything when they are taken apart
        warn(f"this run starts afresh and keeps no checkpoints, since an edit of it could go unnoticed: {error}")
        return None
