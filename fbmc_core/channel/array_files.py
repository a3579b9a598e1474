"""List the arrays in a NumPy or MATLAB file, with their shapes, before any is loaded. Nothing is unpickled."""

import math
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from .._checks import Array, InputError, fits_memory

#: The most values that an array in a channel file may hold: 1 GiB of complex numbers.
MAX_FILE_VALUES = 2**26
_DAMAGE = (OSError, EOFError, ValueError, TypeError, IndexError, NotImplementedError, zipfile.BadZipFile, zlib.error)


class Stored(NamedTuple):
    """An array that is still on disk."""

    shape: tuple[int, ...]
    read: Callable[[], Array]

    def load(self) -> Array:
        fits_memory("an array", self.shape, MAX_FILE_VALUES)
        try:
            return self.read()
        except InputError:
            raise
        except (ValueError, TypeError) as error:
            raise InputError(f"the array is damaged or incomplete ({error})") from None


@contextmanager
def open_arrays(path: Path) -> Iterator[dict[str, Stored]]:
    """The file's arrays by name. The format is told from the content, and errors name the file."""
    import h5py  # slow to import, and needed for files alone
    from scipy.io.matlab import MatReadError

    try:
        with path.open("rb") as file:
            magic = file.read(6)
        if magic == npy.MAGIC_PREFIX:
            yield {path.stem: _npy(lambda: path.open("rb"))}
        elif magic.startswith(b"PK"):
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                yield {name.removesuffix(".npy"): _npy(partial(archive.open, name)) for name in names}
        elif (magic == b"MATLAB" or path.suffix.lower() == ".mat") and h5py.is_hdf5(path):
            with h5py.File(path, "r") as hdf:
                local = [name for name in hdf if isinstance(hdf.get(name, getlink=True), h5py.HardLink)]
                yield {name: _mat73(hdf[name]) for name in local if _is_matlab_array(hdf[name])}
        elif magic == b"MATLAB":
            yield _mat5(path)
        else:
            raise InputError("this is not a .npy, .npz or MATLAB .mat file (v5 to v7.3). Pickles are never opened.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (*_DAMAGE, MatReadError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _npy(opener: Callable[[], IO[bytes]]) -> Stored:
    with opener() as file:
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(file)

    def read() -> Array:
        if dtype.hasobject:
            raise InputError("the array holds Python objects, which are never unpickled; save plain numbers")
        if dtype.kind not in "iufc":
            raise InputError(f"the array must hold real or complex numbers, not values of type {dtype}")
        with opener() as file:
            return npy.read_array(file, allow_pickle=False)

    return Stored(shape, read)


def _mat5(path: Path) -> dict[str, Stored]:
    import scipy.io

    def read(name: str) -> Array:
        return scipy.io.loadmat(path, variable_names=[name], appendmat=False)[name]

    listed = scipy.io.whosmat(path, appendmat=False)
    return {name: Stored(shape, partial(read, name)) for name, shape, kind in listed if _is_numeric_class(kind)}


def _is_numeric_class(kind: str) -> bool:
    return kind in ("double", "single") or "int" in kind


def _is_matlab_array(node: Any) -> bool:
    kind = node.attrs.get("MATLAB_class", "double")
    return (
        hasattr(node, "dtype")
        and _is_numeric_class(kind.decode() if isinstance(kind, bytes) else kind)
        and not node.attrs.get("MATLAB_empty", 0)
        and math.prod(node.shape) > 0
    )


def _mat73(dataset: Any) -> Stored:
    """MATLAB writes column-major arrays into HDF5, so the axes appear reversed."""

    def read() -> Array:
        values = np.asarray(dataset)
        return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T

    return Stored(dataset.shape[::-1], read)
