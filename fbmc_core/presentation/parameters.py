"""The parameters of the figure notebooks, read from each notebook's own `parameters` cell."""

import ast
import json
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import choice, hertz, integer, nearest
from .._errors import InputError
from ..channel.profiles import load_profile
from ..channel.taps import MAX_ANTENNAS
from ..equalizers.options import WINDOWS
from ..files.profiles import profile_file
from ..files.reading import list_files
from ..waveform.prototypes import PROTOTYPES
from .book import notebooks
from .reading_flags import parse_reading, reading_options

#: These say how and where a figure runs. They never change its results.
EXECUTION = ("workers", "scheduler", "out", "overwrite")
_RANGES = {
    "antennas": (1, MAX_ANTENNAS),
    "seed": (0, 2**63 - 1),
    "user": (0, None),
    "preamble": (0, None),
    "guard": (0, None),
}
_CHOICES: dict[str, Any] = {"window": WINDOWS, "prototype": PROTOTYPES}
_KINDS = {"int": "whole number", "float": "number", "str": "text", "bool": "truth value"}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    default: Any
    comment: str

    def parse(self, value: Any) -> Any:
        """Take a value as Python, the shell or papermill delivers it, and return it with the declared type."""
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        item = self.kind.removeprefix("list[").removesuffix("]")
        if item == self.kind:
            return self._item(item, value, value)
        if isinstance(value, str):
            parts: list[Any] = _split(value, "," if item == "str" else r",\s")
        else:
            parts = list(value) if isinstance(value, list | tuple | range) else [value]
        values = [self._item(item, part, value) for part in parts]
        if not values or (item != "str" and self.name != "user_gains_db" and len(set(values)) < len(values)):
            raise InputError(f"{self.name} must hold at least one value and none twice, not {value!r}")
        return values

    def _item(self, kind: str, value: Any, whole: Any) -> Any:
        text = str(value).strip().replace("−", "-")
        if kind == "bool" and text.lower() in ("true", "false"):
            return text.lower() == "true"
        if kind == "str" and isinstance(value, str | Path):
            if self.name in ("profile", "profiles"):
                with warnings.catch_warnings():  # the chapter warns, at its own sample rate
                    warnings.simplefilter("ignore")
                    load_profile(value)
            if self.name == "reading":
                reading_options(parse_reading(str(value)))
            if self.name == "channels" and value and (missing := [p for p in list_files(value) if not p.is_file()]):
                raise InputError(f"channels: there is no file or folder {missing[0]}")
            if self.name in _CHOICES:
                choice(self.name, value, _CHOICES[self.name])
            return str(value)
        if self.name == "sample_rate":
            return hertz(self.name, text)
        try:
            real = float(text)
        except ValueError:
            real = math.nan
        if self.name == "occupied" and not 0 < real <= 1:
            raise InputError(f"occupied is the share of the subcarriers in use, above 0 and up to 1; not {whole!r}")
        if kind == "float" and math.isfinite(real):
            return real
        if kind == "int" and real.is_integer():
            return integer(self.name, int(text) if text.isdigit() else int(real), *_RANGES.get(self.name, (1, None)))
        wanted = f"a {_KINDS[kind]}" if kind == self.kind else f"a list of {_KINDS[kind]}s, or one"
        raise InputError(f"{self.name} takes {wanted}, such as {self.default!r}; not {whole!r}")


def _split(text: str, separators: str) -> list[str]:
    """The items of a list that is written as text. Quotes keep an item whole, and so does being a file's name."""
    if separators == "," and profile_file(text):
        return [text]
    inner = re.sub(r"^[\[(](.*)[\])]$", r"\1", text.strip()).strip().removesuffix(",")
    item = re.compile(rf"""\s*(?:"([^"]*)"|'([^']*)'|([^{separators}]*))(?:\s*,|\s+|$)""")
    parts, position = [], 0
    while position < len(inner) and (match := item.match(inner, position)):
        parts.append("".join(match.groups("")).strip())
        position = match.end()
    return parts or [""]


@dataclass(frozen=True)
class Figure:
    """A notebook whose metadata has an entry ``fbmc``, with a ``summary`` and the ``presets``."""

    name: str
    path: Path
    summary: str
    in_paper: bool
    presets: dict[str, dict[str, Any]]
    parameters: dict[str, Parameter]

    def check_name(self, name: str) -> None:
        if name not in self.parameters:
            raise InputError(
                f"{self.name} has no parameter {name!r}.{nearest(name, self.parameters)} "
                f"It has {', '.join(self.parameters)}."
            )

    def values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults with `given` laid over them, all checked."""
        for name in given:
            self.check_name(name)
        return {name: p.parse(given.get(name, p.default)) for name, p in self.parameters.items()}


@cache
def figures() -> dict[str, Figure]:
    found = []
    for path in notebooks():
        book = json.loads(path.read_text("utf-8"))
        if about := book["metadata"].get("fbmc"):
            (cell,) = [cell for cell in book["cells"] if "parameters" in cell["metadata"].get("tags", [])]
            declared = _declared("".join(cell["source"]))
            found.append(Figure(path.stem, path, about["summary"], about["in_paper"], about["presets"], declared))
    return {figure.name: figure for figure in sorted(found, key=lambda figure: not figure.in_paper)}


def find_figure(name: str) -> Figure:
    return figures()[choice("the figure", name, figures())]


def _declared(source: str) -> dict[str, Parameter]:
    """Each parameter is one line, `name: type = default  # comment`."""
    lines, found = source.splitlines(), {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.AnnAssign) and node.value:
            name, comment = ast.unparse(node.target), lines[node.lineno - 1].partition("  # ")[2]
            found[name] = Parameter(name, ast.unparse(node.annotation), ast.literal_eval(node.value), comment)
    return found
