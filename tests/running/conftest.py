"""A reader's own modules, and results to store."""

import importlib
import sys
import types

import pytest
from setups import HEAD, MODULES

import fbmc_core as fb


@pytest.fixture(scope="module")
def results():
    return fb.sweep_sinr({"=1+1": fb.SingleTap(), "@a, b": fb.MultiTap()}, snr_db=-10, trials=2)


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Run a reader's file as a module, and return its trial."""

    def load(code, value, name="study", folder=tmp_path):
        module = types.ModuleType(name)
        module.__file__ = str(folder / f"{name}.py")
        monkeypatch.setitem(sys.modules, name, module)
        exec((HEAD + code).replace("VALUE", str(value)), vars(module))
        return module.trial

    return load


@pytest.fixture
def own(tmp_path, tmp_path_factory, monkeypatch):
    """Write a reader's module and its helper, and load them anew unless told otherwise."""
    folder = tmp_path_factory.getbasetemp() / "modules"  # one for all tests, since a new sys.path restarts the workers
    folder.mkdir(exist_ok=True)
    monkeypatch.syspath_prepend(folder)
    name = f"own_{tmp_path.name}"

    def write(kind, value, reload=True):
        (folder / f"{name}_helper.py").write_text(f"def gain():\n    return {value}")
        (folder / f"{name}.py").write_text(MODULES[kind].format(name=name, value=value))
        importlib.invalidate_caches()
        modules = [importlib.import_module(one) for one in (f"{name}_helper", name)]
        return [importlib.reload(module) if reload else module for module in modules][-1].trial

    return write
