"""List a MATLAB file of v5 to v7, down into its structs and cells, and read one array from it.

SciPy and mat-io load a struct or a cell whole, so they can neither list its arrays nor hold them to a size limit
beforehand. SciPy also cannot list a file that holds an object. This walks the tags of the format and skips the data.
"""

import math
import struct
import zlib
from functools import partial
from typing import IO

import numpy as np

from .._arrays import Array
from .._errors import InputError
from .stored import Contents, Stored, check_depth, subscripts

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _SINGLE, _OPAQUE = 1, 2, 7, 17
_OTHER_CLASSES = {3: "object", 4: "text", 5: "sparse", 16: "function"}
_COMPLEX, _LOGICAL = 0x800, 0x200
_CHUNK = 2**20


class _Variable:
    """The bytes of one variable, inflated if need be, a chunk at a time."""

    def __init__(self, file: IO[bytes], start: int, size: int, compressed: bool, order: str) -> None:
        self.file, self.start, self.size, self.compressed, self.order = file, start, size, compressed, order
        self.rewind()

    def rewind(self) -> None:
        self.position, self._taken, self._inflater = 0, 0, zlib.decompressobj()

    def seek(self, position: int) -> None:
        if position < self.position:
            self.rewind()
        if not self.compressed:
            self.position = self._taken = position
        while self.position < position:
            self.read(min(_CHUNK, position - self.position))

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            if self.compressed:
                source = self._inflater.unconsumed_tail or self._raw(_CHUNK // 16)
                more = self._inflater.decompress(source, count - len(data))
            else:
                source = more = self._raw(count - len(data))
            if not more and (not source or self._inflater.eof):
                raise EOFError("the file is cut off")
            data += more
        self.position += count
        return data

    def _raw(self, count: int) -> bytes:
        self.file.seek(self.start + self._taken)
        data = self.file.read(max(0, min(count, self.size - self._taken)))
        self._taken += len(data)
        return data

    def tag(self) -> tuple[int, int, int]:
        """The next element's type, its size, and where the one after it begins. Small ones lie inside their tag."""
        (word,) = struct.unpack(f"{self.order}I", self.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16, self.position + 4
        (size,) = struct.unpack(f"{self.order}I", self.read(4))
        return word, size, self.position + size + -size % 8

    def short(self) -> bytes:
        """An element of a header."""
        _, size, end = self.tag()
        if size > _CHUNK:
            raise ValueError("a header is damaged")
        data = self.read(size)
        self.seek(end)
        return data

    def integers(self) -> list[int]:
        return np.frombuffer(self.short(), f"{self.order}u4").tolist()


def list_matlab(file: IO[bytes]) -> Contents:
    length, contents = file.seek(0, 2), Contents(from_matlab=True)
    file.seek(124)
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(file.read(4))
    if order is None:
        raise InputError("this MATLAB file is damaged or cut off")
    start = 128
    while start < length:
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if start + 8 + size > length:
            raise EOFError("the file is cut off")
        skipped = 8 if kind == _COMPRESSED else 0
        _list_matrix(contents, _Variable(file, start + skipped, size + 8 - skipped, bool(skipped), order), "", 0)
        start += 8 + size
    return contents


def _list_matrix(contents: Contents, variable: _Variable, name: str, depth: int) -> int:
    """List the matrix that comes next, and return where it ends."""
    check_depth(depth)
    kind, size, end = variable.tag()
    if kind != _MATRIX:
        raise ValueError("a variable is damaged")
    if size == 0:
        contents.add(name, "empty")
        return end
    flags = variable.integers()[0]
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else tuple(variable.integers())
    own_name = variable.short().decode("latin-1")
    if not (name := name or own_name):  # MATLAB's own storage for objects
        return end

    count = math.prod(shape)
    if kind == _OPAQUE:
        variable.short()
        class_name = variable.short().decode("latin-1")
        contents.add(name, "text" if class_name == "string" else f"{class_name} object")
    elif kind == _CELL:
        for index in range(count):
            variable.seek(_list_matrix(contents, variable, f"{name}{{{subscripts(index, shape)}}}", depth + 1))
    elif kind == _STRUCT:
        (width,), names = variable.integers(), variable.short()
        fields = [names[at : at + width].partition(b"\0")[0].decode("latin-1") for at in range(0, len(names), width)]
        for index in range(count) if fields else ():
            for field in fields:
                member = f"{name}({subscripts(index, shape)}).{field}" if count > 1 else f"{name}.{field}"
                variable.seek(_list_matrix(contents, variable, member, depth + 1))
    elif kind in _OTHER_CLASSES or flags & _LOGICAL:
        contents.add(name, _OTHER_CLASSES.get(kind, "logical"))
    else:
        read = partial(_read, variable, variable.position, shape, bool(flags & _COMPLEX), kind == _SINGLE)
        contents.add(name, Stored(shape, bool(flags & _COMPLEX), read))
    return end


def _read(variable: _Variable, position: int, shape: tuple[int, ...], is_complex: bool, single: bool) -> Array:
    """MATLAB stores the real parts and then the imaginary ones, by columns, each in the smallest type that fits."""
    values = np.empty(math.prod(shape), np.result_type("f4" if single else "f8", "c8" if is_complex else "f4"))
    for part in (values.real, values.imag) if is_complex else (values,):
        variable.seek(position)
        kind, size, position = variable.tag()
        stored = np.dtype(variable.order + _TYPES[kind])
        if size != len(values) * stored.itemsize:
            raise ValueError("its size does not match its shape")
        for first in range(0, len(values), step := _CHUNK // 8):
            piece = part[first : first + step]
            piece[:] = np.frombuffer(variable.read(len(piece) * stored.itemsize), stored)
    return values.reshape(shape, order="F")
