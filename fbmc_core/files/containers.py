"""List what a NumPy, MATLAB or HDF5 file holds, before any array is loaded. Nothing is unpickled."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from .._arrays import Array
from .._errors import InputError
from .hdf5 import list_hdf5
from .matlab import list_matlab
from .stored import Contents, Stored

#: What a folder is searched for. A file that is named is told by its content.
SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf")
_DAMAGE = (OSError, EOFError, ValueError, TypeError, LookupError, RuntimeError, struct.error, zipfile.BadZipFile)


@contextmanager
def open_contents(path: Path) -> Iterator[Contents]:
    """The file's contents. The format is told from the first bytes, and errors name the file."""
    import h5py  # slow to import, and needed for files alone

    try:
        with path.open("rb") as file:
            magic = file.read(6)
            if magic == npy.MAGIC_PREFIX:
                yield _list_numpy({path.stem: lambda: path.open("rb")})
            elif magic.startswith(b"PK"):
                with zipfile.ZipFile(path) as archive:
                    names = [name for name in archive.namelist() if name.endswith(".npy")]
                    yield _list_numpy({name.removesuffix(".npy"): partial(archive.open, name) for name in names})
            elif h5py.is_hdf5(path):
                with h5py.File(path, "r") as hdf:
                    yield list_hdf5(hdf, from_matlab=magic == b"MATLAB" or path.suffix.lower() == ".mat")
            elif magic == b"MATLAB":
                yield list_matlab(file)
            else:
                raise InputError(
                    "this is not a .npy, .npz, HDF5 or MATLAB .mat file (v5 to v7.3). Pickles are never opened."
                )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (*_DAMAGE, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _list_numpy(openers: dict[str, Callable[[], IO[bytes]]]) -> Contents:
    contents = Contents()
    for name, opener in openers.items():
        with opener() as file:
            header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            shape, _, dtype = header(file)
        if dtype.kind in "iufc":
            contents.add(name, Stored(shape, dtype.kind == "c", partial(_read_numpy, opener)))
        elif dtype.hasobject:
            contents.add(name, "Python objects, which are never unpickled")
        else:
            contents.add(name, {"U": "text", "S": "text", "b": "logical"}.get(dtype.kind, f"values of type {dtype}"))
    return contents


def _read_numpy(opener: Callable[[], IO[bytes]]) -> Array:
    with opener() as file:
        return npy.read_array(file, allow_pickle=False)
