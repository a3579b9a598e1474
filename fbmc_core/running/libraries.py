"""Tell installed libraries from the reader's own code, by where their files are."""

import functools
import importlib.util
import site
import sys
import sysconfig
from pathlib import Path


def is_library(name: str | None) -> bool:
    """Whether a module is installed, so that its name and version stand for its code. Nothing is imported."""
    if not name or name == "__main__":
        return False
    about = getattr(sys.modules.get(name), "__dict__", {})
    if file := about.get("__file__"):
        return _is_installed(file)
    if "." in name:
        return is_library(name.rpartition(".")[0])
    spec = about.get("__spec__") if name in sys.modules else importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        return False
    return spec.origin in ("built-in", "frozen") or _is_installed(spec.origin)


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file).parent.resolve() / Path(file).name  # some installers link each file to their cache
    return any(folder in _library_folders() or path in _recorded_files(folder) for folder in path.parents)


@functools.cache
def _library_folders() -> set[Path]:
    """This package, the standard library, and where this interpreter installs."""
    paths = sysconfig.get_paths(vars={"platbase": sys.base_exec_prefix})
    standard = [paths["stdlib"], paths["platstdlib"], f"{sys.base_exec_prefix}/DLLs"]
    sites = {*site.getsitepackages(), site.getusersitepackages()} - {sys.prefix}  # Windows lists the prefix too
    return {Path(folder).resolve() for folder in (str(Path(__file__).parents[1]), *standard, *sites)}


@functools.cache
def _recorded_files(folder: Path) -> set[Path]:
    """What an installer has put in some other folder, such as one on ``PYTHONPATH``."""
    records = [record.read_text("utf-8") for record in folder.glob("*.dist-info/RECORD")]
    return {folder / line.partition(",")[0] for record in records for line in record.splitlines()}
