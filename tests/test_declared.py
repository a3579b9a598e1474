"""The package declares what it imports, and the library needs only a part of that."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
import xarray as xr

import fbmc_core as fb

ROOT = Path(fb.__file__).parents[1]
#: The distributions that are not named after their module.
DISTRIBUTIONS = {"bs4": "beautifulsoup4", "yaml": "pyyaml"}


def imported_modules():
    for path in (ROOT / "fbmc_core").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_every_imported_module_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [line for extra, lines in project["optional-dependencies"].items() if extra != "dev" for line in lines]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"] + extras}
    modules = {name.partition(".")[0] for name in imported_modules()} - sys.stdlib_module_names - {"fbmc_core"}
    needed = {DISTRIBUTIONS.get(name, name.lower().replace("_", "-")) for name in modules}
    assert "numpy" in needed and sorted(needed - declared) == []


def test_results_are_saved_without_the_books_libraries(tmp_path, monkeypatch):
    def version(name):
        if name in ("papermill", "matplotlib"):
            raise metadata.PackageNotFoundError(name)
        return metadata.distribution(name).version

    monkeypatch.setattr(metadata, "version", version)
    fb.save_results(xr.Dataset({"sinr_db": 1.0}), tmp_path / "results.nc")
    versions = fb.load_results(tmp_path / "results.nc").versions
    assert "numpy" in versions and "papermill" not in versions


@pytest.mark.parametrize(
    ("command", "missing"),
    [("book", "nbformat"), ("figure sinr-vs-snr", "nbformat"), ("evaluate h.npy --plot h.png", "matplotlib")],
)
def test_a_command_says_what_is_missing(tmp_path, command, missing):
    program = f"import sys; sys.modules[{missing!r}] = None; from fbmc_core.command.cli import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", program, *command.split()], cwd=tmp_path, capture_output=True, text=True
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and f"needs {missing}," in line
