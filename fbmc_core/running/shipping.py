"""How a reader's own code reaches a worker: as it stands in memory, and never as the worker last imported it."""

import functools
import importlib
import io
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import cloudpickle

from .._errors import InputError
from .libraries import is_library

_CACHED_FUNCTION = type(functools.cache(abs))
#: In a worker: the reader's modules that trials have imported, and the state of their files at that time.
_imported: dict[str, tuple[int, int] | None] = {}


class Parcel(NamedTuple):
    """A pickled trial. `run` differs from run to run, so that no run sees what another left in the trial."""

    pickled: bytes
    run: str


def pack(trial: Callable[..., Any]) -> Parcel:
    """The code of the reader's own modules goes along. If it cannot, the workers have to import them."""
    try:
        with _own_modules_by_value():
            _Pickler(buffer := io.BytesIO()).dump(trial)
        pickled = buffer.getvalue()
    except (pickle.PicklingError, TypeError, ValueError, RuntimeError):
        try:
            pickled = cloudpickle.dumps(trial)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"the schemes or the trial cannot be sent to a worker: {error}. Use workers=1.") from None
    return Parcel(pickled, uuid.uuid4().hex)


@contextmanager
def unpacked(parcel: Parcel) -> Iterator[Callable[..., Any]]:
    """In a worker: the trial. Modules that were edited since an earlier trial imported them are imported afresh."""
    if any(_file_state(name) != state for name, state in list(_imported.items())):
        while _imported:
            sys.modules.pop(_imported.popitem()[0], None)
        importlib.invalidate_caches()
    before = set(sys.modules)
    try:
        yield _load(parcel)
    except ModuleNotFoundError as error:
        raise InputError(
            f"a worker cannot import {error.name!r}. Install it there, or if it is a file of yours, import it at the "
            "top of your module and not inside a function, so that its code is sent along."
        ) from None
    finally:
        _imported.update({name: _file_state(name) for name in set(sys.modules) - before if _is_own_source(name)})


@functools.lru_cache(maxsize=1)
def _load(parcel: Parcel) -> Any:
    return pickle.loads(parcel.pickled)


def _file(name: str) -> str:
    return getattr(sys.modules.get(name), "__dict__", {}).get("__file__") or ""


def _is_own_source(name: str) -> bool:
    return _file(name).endswith(".py") and name != "__main__" and not is_library(name)


def _file_state(name: str) -> tuple[int, int] | None:
    try:
        status = os.stat(_file(name))
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    names = [name for name in list(sys.modules) if name not in registered and _is_own_source(name)]
    modules = [sys.modules[name] for name in names if sys.modules[name].__name__ == name]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    """Cloudpickle alone would send only the name of a function under ``functools.cache``."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED_FUNCTION) and not is_library(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
