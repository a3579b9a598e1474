"""List an HDF5 file: plain, with groups, or as MATLAB v7.3 writes it, with structs and cells."""

from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from .stored import MAX_ENTRIES, Contents, Stored, check_depth, subscripts

_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))


def list_hdf5(file: Any, from_matlab: bool) -> Contents:
    """Only what the file itself stores is listed. Links and datasets that lead to other files are not followed."""
    contents = Contents(from_matlab=from_matlab)
    _list_group(contents, file, "", ())
    return contents


def _list_group(contents: Contents, group: Any, name: str, parents: tuple[Any, ...]) -> None:
    import h5py

    for key in group:
        child = f"{name}{'.' if contents.from_matlab else '/'}{key}" if name else key
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            contents.add(child, "link")
        elif not (contents.from_matlab and key.startswith("#")):  # MATLAB's own storage for cells and objects
            node = group[key]
            in_struct_array = name and _holds_references(node) and not _matlab_class(node)
            _list_node(contents, node, f"{name}(\0).{key}" if in_struct_array else child, (*parents, group))


def _list_node(contents: Contents, node: Any, name: str, parents: tuple[Any, ...]) -> None:
    """A NUL in `name` marks where the index of a struct array goes."""
    check_depth(len(parents))
    kind = _matlab_class(node)
    if node in parents:
        contents.add(name, "link")
    elif "MATLAB_sparse" in node.attrs:
        contents.add(name, "sparse")
    elif node.attrs.get("MATLAB_empty", 0):
        contents.add(name, "empty")
    elif kind not in ("", "cell", "struct", "double", "single") and not kind.startswith(("int", "uint")):
        contents.add(name, {"char": "text", "string": "text", "logical": "logical"}.get(kind, f"{kind} object"))
    elif not hasattr(node, "dtype"):
        _list_group(contents, node, name, parents)
    elif node.is_virtual or node.external:
        contents.add(name, "link")
    elif _holds_references(node) and contents.from_matlab and node.size <= MAX_ENTRIES:
        for position, reference in enumerate(np.ravel(node[()])):
            index = subscripts(position, node.shape[::-1])
            member = name.replace("\0", index) if "\0" in name else f"{name}{{{index}}}"
            _list_node(contents, node.file[reference], member, (*parents, node))
    elif node.shape is not None and (node.dtype.kind in "iufc" or _complex_fields(node)):
        shape = node.shape[::-1] if contents.from_matlab else node.shape
        contents.add(name, Stored(shape, node.dtype.kind in "cV", partial(_read, node, contents.from_matlab)))
    else:
        contents.add(name.replace("(\0)", ""), "logical" if node.dtype.kind == "b" else "text or records")


def _matlab_class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _holds_references(node: Any) -> bool:
    import h5py

    return hasattr(node, "dtype") and h5py.check_ref_dtype(node.dtype) is h5py.Reference


def _complex_fields(dataset: Any) -> list[str]:
    """The names of the real and the imaginary part, if the dataset has those two numbers and no other fields."""
    names = {name.lower(): name for name in dataset.dtype.names or ()}
    if any(dataset.dtype[name].kind not in "iuf" for name in names.values()):
        return []
    return next(([names[part] for part in pair] for pair in _COMPLEX_FIELDS if set(pair) == set(names)), [])


def _read(dataset: Any, reverse: bool) -> Array:
    """MATLAB writes column-major arrays into HDF5, so their axes appear reversed."""
    if fields := _complex_fields(dataset):
        values = np.empty(dataset.shape, np.result_type(dataset.dtype[fields[0]], np.complex64))
        values.real = dataset.fields(fields[0])[()]
        values.imag = dataset.fields(fields[1])[()]
    else:
        values = np.asarray(dataset[()])
    return values.T if reverse else values
