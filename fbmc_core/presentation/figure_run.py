"""A figure notebook's side of a run: its checked parameters, and its files."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from .._checks import InputError
from ..simulation.storage import atomic, save_results
from .parameters import EXECUTION, find_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULTS = "results.nc"


class FigureRun:
    """The parameters of a figure notebook, checked and converted, as attributes.

    Args:
        name: The figure's name, which is its notebook's.
        namespace: The notebook's ``globals()``, after the parameters cell.

    Attributes:
        sweep: The keywords for a sweep: trials, seed, workers, scheduler, checkpoints and progress.
    """

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        figure = find_figure(name)
        # Papermill only warns of a misspelt name. The cell that it injected shows which names were given.
        for cell in namespace.get("In", ()):
            for given in re.findall(r"^(\w+) = ", cell, re.MULTILINE) if cell.startswith("# Parameters\n") else ():
                figure.check_name(given)
        self._name, self._files = name, ["results.csv"]
        self._values = figure.values({key: namespace[key] for key in figure.parameters if key in namespace})
        if self._values.get("user", 0) >= len(self._values.get("profiles", [""])):
            raise InputError(f"user must be from 0 to {len(self.profiles) - 1}, for these profiles; not {self.user}")
        self._out = Path(self.out).expanduser() if self.out else None
        if self._out and not self.overwrite:
            for file in (RESULTS, "results.csv", f"{name}.png", f"{name}.pdf"):
                if (self._out / file).exists():
                    raise InputError(f"{self._out / file} exists already; choose another out, or set overwrite to True")
        self.sweep: dict[str, Any] = {key: self._values[key] for key in ("trials", "seed", "workers", "scheduler")}
        self.sweep["checkpoints"] = self._out / ".checkpoints" if self._out else None
        self.sweep["progress"] = True if self._out and os.environ.get("FBMC_PROGRESS") != "0" else None

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("_values", ()):
            raise AttributeError(f"this figure has no parameter {name!r}")
        return self._values[name]

    def save_figure(self, figure: "Figure", suffix: object = "") -> None:
        """Write the figure as PDF and PNG, if there is an output folder. `suffix` tells several figures apart."""
        for extension in ("pdf", "png") if self._out else ():
            self._files.append(f"{self._name}{f'-{suffix}' if suffix else ''}.{extension}")
            with atomic(Path(self._out or "") / self._files[-1]) as scratch:
                figure.savefig(scratch, dpi=200, bbox_inches="tight")

    def save_results(self, results: xr.Dataset) -> None:
        """Write ``results.csv`` and ``results.nc``, if there is an output folder. Call it after `save_figure`."""
        if self._out:
            with atomic(self._out / "results.csv") as scratch:
                results.to_dataframe().reset_index().to_csv(scratch, index=False)
            results = results.assign_attrs(figure=self._name, seed=self.seed, files=json.dumps(self._files))
            parameters = {key: value for key, value in self._values.items() if key not in EXECUTION}
            save_results(results, self._out / RESULTS, parameters=parameters, overwrite=True)
