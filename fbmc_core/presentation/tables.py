"""Rounded tables, for readers to read and for nbval to compare."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import InputError

if TYPE_CHECKING:
    import xarray as xr


def print_table(
    rows: Mapping[Any, Any] | xr.DataArray, columns: Iterable[Any] = (), *, title: str = "", decimals: int = 1
) -> None:
    """Print a DataArray of one or two dimensions, or a dictionary of rows with their `columns`."""
    corner = ""
    if not isinstance(rows, Mapping):
        if rows.ndim not in (1, 2):
            raise InputError(f"a table has one or two dimensions, not {rows.dims}")
        corner, columns = str(rows.dims[-1]), rows[rows.dims[-1]].values.tolist()
        names = rows[rows.dims[0]].values.tolist() if rows.ndim == 2 else [rows.name or ""]
        rows = dict(zip(names, np.atleast_2d(rows.values), strict=True))
    lines = [[corner, *map(_heading, columns)]]
    for name, row in rows.items():
        lines.append([_heading(name), *(v if isinstance(v, str) else f"{v:z.{decimals}f}" for v in np.ravel(row))])
    lines = lines if len(lines[0]) > 1 else lines[1:]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = [title] if title else []
    for first, *rest in lines:
        text.append("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]))
    print("\n".join(text))


def _heading(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
