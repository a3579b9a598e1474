"""Plots, diagrams, explorers and figure runs for notebooks. Its names load on first use, to keep `fbmc` quick."""

from importlib import import_module
from typing import Any

_HOMES = {
    "FigureRun": "figure_run",
    "draw_diagram": "diagrams",
    "explore": "explorers",
    "finish": "plots",
    "panels": "plots",
    "plot_sweep": "plots",
    "print_table": "tables",
    "style_of": "style",
    "verbatim": "plots",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
