"""Files that are either whole or absent: checkpoints and results."""

from __future__ import annotations

import json
import os
import platform
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from .._version import __version__
from ..files.names import user_path
from .fingerprint import source_digest
from .folders import atomic
from .moments import Moments

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_OTHER_FORMATS = (".json", ".mat", ".npy", ".npz", ".parquet", ".pdf", ".pkl", ".png", ".tsv", ".txt", ".xls", ".xlsx")
_LIBRARIES = ("numpy", "scipy", "xarray", "joblib", "matplotlib", "h5netcdf", "papermill")


def save_checkpoint(path: Path, moments: Moments) -> None:
    """On Windows, a virus scanner may hold the last one open. It then stays, and the run goes on."""
    with suppress(*[PermissionError] if path.exists() else []), atomic(path) as scratch:
        np.savez(scratch, count=moments.count, mean=moments.mean, scatter=moments.scatter)


def load_checkpoint(path: Path) -> Moments:
    """The stored moments. A missing or damaged checkpoint only means starting over."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return Moments(int(stored["count"]), stored["mean"], stored["scatter"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return Moments()


def save_results(
    results: xr.Dataset,
    file: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a sweep as NetCDF, with the format version, the libraries' versions and `parameters` as attributes.

    A `file` that ends in ``.csv`` gets a plain table instead, with a row for each point and no attributes.
    """
    path = user_path(file)
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"results are saved as .nc or .csv, not as {path.suffix}; name {path.with_suffix('.nc')}")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already; choose another name, or pass overwrite=True")
    if path.suffix.lower() == ".csv":
        _save_table(results, path)
        return
    versions = {"fbmc_core": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):  # the library also runs without those of the book
            versions[name] = metadata.version(name)
    provenance = {"versions": json.dumps(versions), "source_digest": source_digest(), "parameters": "{}"}
    attributes = provenance | results.attrs | {"format_version": FORMAT_VERSION}
    if parameters is not None:
        attributes["parameters"] = json.dumps(dict(parameters), default=lambda value: np.asarray(value).tolist())
    with atomic(path) as scratch:
        results.assign_attrs(attributes).to_netcdf(scratch, engine="h5netcdf")


def _save_table(results: xr.Dataset, path: Path) -> None:
    """A spreadsheet would run text that looks like a formula, unless an apostrophe comes first."""

    def as_text(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value

    table = (results if results.dims else results.expand_dims("point")).to_dataframe().reset_index()
    texts = {name: column.map(as_text) for name, column in table.items() if column.dtype.kind not in "iufc"}
    with atomic(path) as scratch:
        table.assign(**texts).rename(columns=as_text).to_csv(scratch, index=False)


def load_results(file: str | os.PathLike[str]) -> xr.Dataset:
    """Read a ``results.nc``. Its attributes ``parameters`` and ``versions`` are JSON text."""
    import xarray as xr

    try:
        results = xr.load_dataset(user_path(file), engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read as a results file: {error}") from None
    version = results.attrs.get("format_version")
    if version != FORMAT_VERSION:
        problem = "has no format version" if version is None else f"has format {version}; upgrade fbmc_core"
        raise InputError(f"{file} {problem}. This version reads format {FORMAT_VERSION}.")
    return results
