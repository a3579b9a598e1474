"""Digests of code and arguments, so that stored work is reused only for the very same computation."""

import dis
import functools
import hashlib
import sys
import types
from collections.abc import Iterator, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import numpy as np
import scipy

_PACKAGE = Path(__file__).parents[1]
_SOURCES = (".py", ".npz", ".css", ".js")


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
    """A digest of the package, NumPy's and SciPy's versions, and `values`, with any code of the reader's in them."""
    digest = hashlib.sha256()
    for token in _tokens((source_digest(), np.__version__, scipy.__version__, values), {}):
        digest.update(token.encode() + b"\0")
    return digest.hexdigest()[:32]


def is_library(name: str | None) -> bool:
    """Whether a module is installed, so that its name and version stand for its code."""
    top = (name or "").partition(".")[0]
    file = (
        getattr(sys.modules.get(top), "__file__", None) or getattr(sys.modules.get(name or ""), "__file__", None) or ""
    )
    return top == _PACKAGE.name or top in sys.stdlib_module_names or "-packages" in file and top != "__main__"


def _tokens(value: Any, seen: dict[int, Any]) -> Iterator[str]:
    """Pickles of notebook code differ from run to run, so functions and classes are taken apart here."""
    if value is None or isinstance(value, bool | int | float | complex | str | bytes | np.generic | range):
        yield repr(value)
        return
    if isinstance(value, types.FunctionType | type | types.ModuleType):
        module = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
        yield value.__name__
        if is_library(module):
            yield str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", ""))
            return
    if isinstance(value, np.ndarray):
        # A set of channels may be large, and a view. Its parts are hashed one by one, so that it is never copied.
        yield _hash([_hash(np.ascontiguousarray(part)) for part in (value if value.ndim > 3 else [value])])
    elif id(value) in seen:
        yield "cycle"
    else:
        for part in _parts(value):
            yield "("
            yield from _tokens(part, seen | {id(value): value})
        yield ")"


def _parts(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType):
        names = _names(value.__code__)
        used = {name: value.__globals__[name] for name in names if name in value.__globals__}
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        reached = _members([*used.values(), *closure], names), _imported_files(value.__code__, value.__globals__)
        return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, used, *reached]
    if isinstance(value, types.ModuleType):
        file = getattr(value, "__file__", None)
        return [Path(file).read_bytes()] if file else []
    if isinstance(value, type):
        own = {k: v for k, v in vars(value).items() if k in ("__init__", "__post_init__", "__call__") or k[:2] != "__"}
        own = {k: v for k, v in own.items() if k != "_abc_impl" and not isinstance(v, types.MemberDescriptorType)}
        return [value.__bases__, own]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if hasattr(value, "__dict__") and not hasattr(type(value), "__slots__") and not isinstance(value, np.ufunc):
        return [type(value), vars(value)]
    return [type(value), _hash(value)]


def _hash(value: Any) -> str:
    import joblib  # it is slow to load

    return str(joblib.hash(value))


def _names(code: types.CodeType) -> list[str]:
    nested = [name for const in code.co_consts if isinstance(const, types.CodeType) for name in _names(const)]
    return [*code.co_names, *nested]


def _members(values: list[Any], names: list[str]) -> list[Any]:
    """What a function may take from the reader's modules, as it is in memory. Their files may be newer."""
    modules, found = list(values), []
    for module in modules:  # it grows by the submodules
        if isinstance(module, types.ModuleType) and not is_library(module.__name__):
            members = [vars(module)[name] for name in names if name in vars(module)]
            found += members
            modules += [one for one in members if not any(one is known for known in modules)]
    return found


def _imported_files(code: types.CodeType, namespace: dict[str, Any]) -> list[bytes]:
    """The source of the reader's modules that a function imports in its body."""
    found = [text for c in code.co_consts if isinstance(c, types.CodeType) for text in _imported_files(c, namespace)]
    tops = {step.argval.partition(".")[0] for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"}
    for top in sorted(tops - sys.stdlib_module_names - {_PACKAGE.name}):
        spec = PathFinder.find_spec(top or (namespace.get("__package__") or "").partition(".")[0])
        if spec and "-packages" not in f"{spec.origin}{spec.submodule_search_locations}":
            within = [path for place in spec.submodule_search_locations or () for path in Path(place).rglob("*.py")]
            found += [Path(path).read_bytes() for path in sorted(within) or filter(None, [spec.origin])]
    return found
