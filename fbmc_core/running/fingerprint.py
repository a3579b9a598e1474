"""Digests of code and arguments, so that stored work is reused only for the very same computation."""

import copyreg
import dis
import functools
import hashlib
import sys
import types
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from .libraries import is_library

_PACKAGE = Path(__file__).parents[1]
_SOURCES = (".py", ".npz", ".css", ".js")
_PLAIN = (types.NoneType, types.EllipsisType, bool, int, float, complex, str, bytes)
#: Ways to reach code that a function does not name.
_LOOKUPS = {"eval", "exec", "globals", "__import__", "import_module", "importlib.import_module", "sys.modules"}
_WRITTEN_IN_C = 1 << 8  # the flag of a class that cannot be changed
#: What Python notes in a class or module. It changes no result, but may differ from run to run.
_NOTES = {"__doc__", "__module__", "__firstlineno__", "__annotations__", "__slotnames__", "__dict__", "__weakref__"}
_NOTES |= {"__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__", "__warningregistry__"}
_NOTES |= {"_abc_impl"}


@functools.cache
def source_digest() -> str:
    """A digest of every file of the package, the book aside."""
    return digest_of_files({path.relative_to(_PACKAGE).as_posix(): path for path in _PACKAGE.rglob("*")})


def digest_of_files(paths: Mapping[str, Path]) -> str:
    """The same on every system, whatever its order of paths, its line ends and the files that it leaves about."""
    digest = hashlib.sha256()
    for name in sorted(paths):
        if name.endswith(_SOURCES) and not any(part == "_book" or part[0] == "." for part in name.split("/")):
            digest.update(name.encode() + paths[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def fingerprint(*values: Any) -> str:
    """A digest of the package, NumPy's and SciPy's versions, and `values`, with any code of the reader's in them.

    It raises an error if some part cannot be looked into.
    """
    return _digest((source_digest(), np.__version__, scipy.__version__, values), {})[:32]


def _digest(value: Any, seen: dict[int, tuple[str, Any]], depth: int = 0) -> str:
    """`seen` has the digests so far. It holds their values too, so that no id is used twice."""
    if type(value) in _PLAIN:
        return repr(value)
    if id(value) not in seen:
        seen[id(value)] = f"cycle to {depth}", value
        if name := _library_name(value):
            digests = [name]
        else:
            digests = [_digest(part, seen, depth + 1) for part in (type(value), _own_state(value))]
            if isinstance(value, set | frozenset):  # its order differs from run to run
                digests += sorted(_digest(member, seen.copy(), depth + 1) for member in value)
            else:
                digests += [_digest(part, seen, depth + 1) for part in _parts(value)]
        seen[id(value)] = hashlib.sha256("\0".join(digests).encode()).hexdigest(), value
    return seen[id(value)][0]


def _library_name(value: Any) -> str | None:
    """The name and version under which a library holds this very object. Its own ``__name__`` may be borrowed."""
    if isinstance(value, types.FunctionType) and not _in_library(value.__globals__):
        return None
    if isinstance(value, types.ModuleType):
        return _versioned(value.__name__) if _in_library(vars(value)) else None
    homes: list[Any] = ["numpy", "scipy.special"] if isinstance(value, np.ufunc) else []
    for home in filter(is_library, [*homes, getattr(value, "__module__", None)]):
        if isinstance(value, type) and value.__flags__ & _WRITTEN_IN_C:
            return f"{_versioned(home)} {value.__qualname__}"
        for name, member in getattr(sys.modules.get(home), "__dict__", {}).items():
            if member is value:
                return f"{_versioned(home)} {name}"
    return None


def _in_library(namespace: dict[str, Any]) -> bool:
    name = namespace.get("__name__", "")
    return getattr(sys.modules.get(name), "__dict__", None) is namespace and is_library(name)


def _versioned(module: str) -> str:
    return f"{module} {getattr(sys.modules.get(module.partition('.')[0]), '__version__', '')}"


def _own_state(value: Any) -> Any:
    """The attributes and slots of an object of the reader's class, whatever that class chooses to pickle."""
    return None if isinstance(value, type) or _library_name(type(value)) else object.__getstate__(value)


def _parts(value: Any) -> list[Any]:
    """Pickle would give only the names of functions, classes and modules, so they are taken apart here."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if isinstance(value, np.ndarray):
        attributes = None if isinstance(value, np.memmap) else getattr(value, "__dict__", None)
        return [str(value.dtype), value.shape, attributes, _contents(np.asarray(value))]
    if isinstance(value, types.FunctionType):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), closure, _used_globals(value)]
    if isinstance(value, types.CodeType):
        arguments = value.co_varnames, value.co_argcount, value.co_kwonlyargcount, value.co_flags
        return [value.co_name, value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, arguments]
    if isinstance(value, types.ModuleType | type) and not getattr(value, "__flags__", 0) & _WRITTEN_IN_C:
        members = {name: member for name, member in vars(value).items() if name not in _NOTES}
        return [value.__name__, getattr(value, "__bases__", None), members]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget, value.fset, value.fdel]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__, getattr(value, "__dict__", None)]
    reduce = copyreg.dispatch_table.get(type(value))
    recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        raise TypeError(f"the code of {recipe!r} cannot be read")
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _contents(array: np.ndarray) -> Any:
    """A set of channels may be large, and a view. Its parts are hashed one by one, so that it is never copied."""
    if array.dtype.hasobject:
        return array.tolist()
    return [
        hashlib.sha256(part.ravel().view(np.uint8).data).digest() for part in (array if array.ndim > 3 else [array])
    ]


def _used_globals(function: types.FunctionType) -> Any:
    """What a function takes from its module, as it is in memory. The file may be newer."""
    namespace = function.__globals__
    if _in_library(namespace):
        return _versioned(namespace["__name__"])
    steps = list(_steps(function.__code__))
    names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    dotted = [f"{owner.argval}.{step.argval}" for owner, step in pairwise(steps)]
    if lookups := _LOOKUPS.intersection(names + dotted):
        raise TypeError(f"{function.__name__} finds code through {min(lookups)}")
    for level, step in zip(steps, steps[2:], strict=False):  # a relative import has a level above 0
        if step.opname == "IMPORT_NAME" and (level.argval or not is_library(step.argval.partition(".")[0])):
            raise TypeError(f"{function.__name__} imports {step.argval!r} in its body; import it at the top")
    return {name: namespace[name] for name in names if name in namespace}


def _steps(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _steps(constant)
