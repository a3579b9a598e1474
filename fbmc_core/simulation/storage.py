"""Files that are either whole or absent: checkpoints and results."""

import json
import os
import platform
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import InputError
from .._version import __version__
from .fingerprint import source_digest
from .moments import Moments

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "xarray", "joblib", "matplotlib", "h5netcdf", "papermill")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path, and rename it to `path` once it is written and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def save_checkpoint(path: Path, moments: Moments) -> None:
    with atomic(path) as scratch:
        np.savez(scratch, count=moments.count, mean=moments.mean, scatter=moments.scatter)


def load_checkpoint(path: Path) -> Moments:
    """The stored moments. A missing or damaged checkpoint only means starting over."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return Moments(int(stored["count"]), stored["mean"], stored["scatter"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return Moments()


def save_results(
    results: "xr.Dataset",
    file: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a sweep as NetCDF, with the format version, the libraries' versions and `parameters` as attributes."""
    path = Path(file)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already; choose another name, or pass overwrite=True")
    versions = {"fbmc_core": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    provenance = {"versions": json.dumps(versions), "source_digest": source_digest(), "parameters": "{}"}
    attributes = provenance | results.attrs | {"format_version": FORMAT_VERSION}
    if parameters is not None:
        attributes["parameters"] = json.dumps(dict(parameters), default=lambda value: np.asarray(value).tolist())
    with atomic(path) as scratch:
        results.assign_attrs(attributes).to_netcdf(scratch, engine="h5netcdf")


def load_results(file: str | os.PathLike[str]) -> "xr.Dataset":
    """Read a ``results.nc``. Its attributes ``parameters`` and ``versions`` are JSON text."""
    import xarray as xr

    try:
        results = xr.load_dataset(file, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read as a results file: {error}") from None
    version = results.attrs.get("format_version")
    if version != FORMAT_VERSION:
        problem = "has no format version" if version is None else f"has format {version}; upgrade fbmc_core"
        raise InputError(f"{file} {problem}. This version reads format {FORMAT_VERSION}.")
    return results
