"""The package's layers, and what each may import."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import fbmc_core
from fbmc_core.extensions import catalogue

ROOT = Path(fbmc_core.__file__).parents[1]
CORE = ["waveform", "channel", "equalizers", "analysis"]
LAYERS = [*CORE, "extensions", "files", "running", "simulation", "presentation", "command"]
MOVED = ["chapters", "cli", "evaluate", "figure_jobs", "refresh", "website"]


def imported_layers(path):
    package = ".".join(path.parent.relative_to(ROOT).parts)
    nodes = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
    modules = [resolve_name("." * node.level + (node.module or ""), package) for node in nodes]
    return {module.split(".")[1] for module in modules if module.startswith("fbmc_core.")}


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_only_from_earlier_ones(layer):
    paths = [path for path in (ROOT / "fbmc_core" / layer).rglob("*.py") if path.stem not in MOVED]
    names = set().union(*map(imported_layers, paths))
    assert names and not names & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in ROOT.glob("fbmc_core/*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("name", MOVED)
def test_moved_modules_answer_to_their_earlier_names(name):
    assert import_module(f"fbmc_core.presentation.{name}") is import_module(f"fbmc_core.command.{name}")


def test_a_moved_module_still_runs_as_a_program():
    command = [sys.executable, "-m", "fbmc_core.presentation.refresh", "absent.ipynb"]
    assert "absent.ipynb" in subprocess.run(command, capture_output=True, text=True).stderr


def test_no_module_reaches_into_anothers_private_members():
    reached = []
    for path in (ROOT / "fbmc_core").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)]
        own = {node.attr for node in attributes if ast.unparse(node.value) == "self"} | {"_replace", "_exit"}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        reached += [f"{path.name}: {ast.unparse(node)}" for node in attributes if node.attr not in own]
    assert reached == []


def test_the_table_of_schemes_is_what_the_package_exports():
    listed = {type(entry.scheme).__name__ for entry in catalogue.CATALOGUE.values()}
    assert listed == set(catalogue.__all__) and listed <= set(fbmc_core.__all__) & set(dir(fbmc_core))


def test_import_loads_no_plotting_and_no_jupyter():
    code = "import sys, fbmc_core; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded and not loaded & {"matplotlib", "IPython", "ipywidgets", "nbformat", "papermill", "sphinx"}
