"""Write files so that nothing is lost: whole or not at all, and one run to a folder."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._errors import InputError

_LOCK_SECONDS = 2  # a run that was killed takes a moment to let go


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path, and rename it to `path` once it is written and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        try:
            scratch.replace(path)
        except PermissionError:
            raise PermissionError(_in_use(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def exchange(old: Iterable[Path], new: Iterable[Path], folder: Path, aside: Path) -> None:
    """Move the `old` files to `aside` and the `new` ones into `folder`, in order. If one fails, all move back."""
    aside.mkdir(exist_ok=True)
    moves = [(path, aside / path.name) for path in old if path.exists()] + [(path, folder / path.name) for path in new]
    done = []
    try:
        for source, target in moves:
            try:
                source.replace(target)
            except PermissionError:
                raise PermissionError(_in_use(folder / source.name)) from None
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other runs out of it. The system lifts the claim if this one is killed."""
    from filelock import FileLock, Timeout

    path = folder / ".running"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(path, thread_local=False).acquire(timeout=_LOCK_SECONDS)
    except Timeout:
        raise InputError(f"another run is writing to {folder}; wait for it, or choose another folder") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be used as a folder for results: {error.strerror}") from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()


def _in_use(path: Path) -> str:
    return f"{path} cannot be replaced. If another program has it open, close it and try again; nothing was lost."
