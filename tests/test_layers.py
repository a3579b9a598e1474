import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import fbmc_core

LAYERS = ["waveform", "channel", "equalizers", "analysis", "simulation", "presentation"]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_only_from_earlier_ones(layer):
    paths = list((Path(fbmc_core.__file__).parent / layer).glob("*.py"))
    imports = [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    names = {
        resolve_name("." * node.level + (node.module or ""), f"fbmc_core.{layer}").split(".")[1]
        for node in imports
        if isinstance(node, ast.ImportFrom) and node.level
    }
    assert names and not names & set(LAYERS[LAYERS.index(layer) + 1 :])
