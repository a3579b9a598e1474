"""Earlier names of modules. An installed `fbmc` script, or a reader's `_config.yml` or Makefile, may still use them."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

MOVED = {
    f"fbmc_core.presentation.{name}": f"fbmc_core.command.{name}"
    for name in ("chapters", "cli", "evaluate", "figure_jobs", "refresh", "website")
}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])

    def get_code(self, fullname: str) -> CodeType:
        """For ``python -m``."""
        return compile(f"import runpy; runpy.run_module({MOVED[fullname]!r}, run_name='__main__')", fullname, "exec")
