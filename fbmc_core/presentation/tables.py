"""Rounded tables, for readers to read and for nbval to compare."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def print_table(
    rows: Mapping[Any, Any] | xr.DataArray, columns: Iterable[Any] = (), *, title: str = "", decimals: int = 1
) -> None:
    """Print a DataArray of one or two dimensions, or a dictionary of rows with their `columns`.

    In a notebook it is shown as a real table.
    """
    corner = ""
    if not isinstance(rows, Mapping):
        if rows.ndim not in (1, 2):
            raise InputError(f"a table has one or two dimensions, not {rows.dims}")
        corner, columns = str(rows.dims[-1]), rows[rows.dims[-1]].values.tolist()
        names = rows[rows.dims[0]].values.tolist() if rows.ndim == 2 else [rows.name or ""]
        rows = dict(zip(names, np.atleast_2d(rows.values), strict=True))
    lines = [[corner, *map(_heading, columns)]]
    for name, row in rows.items():
        lines.append([_heading(name), *(v if isinstance(v, str) else f"{v:z.{decimals}f}" for v in _cells(row))])
    has_heading = len(lines[0]) > 1
    lines = lines if has_heading else lines[1:]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    text = [title] if title else []
    for first, *rest in lines:
        text.append("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]))
    if in_notebook():
        from IPython.display import display

        display({"text/plain": "\n".join(text), "text/html": _html(title, lines, has_heading)}, raw=True)
    else:
        print("\n".join(text))


def _cells(row: Any) -> list[Any]:
    """Numbers stay numbers beside text."""
    return [cell for part in row for cell in _cells(part)] if isinstance(row, list | tuple) else np.ravel(row).tolist()


def in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _html(title: str, lines: list[list[str]], has_heading: bool) -> str:
    """Sanitizers keep the attribute `style`, so the table also reads well in a notebook that is not trusted."""

    def row(first: str, *rest: str, tag: str = "td") -> str:
        cells = "".join(f"<{tag}>{escape(text)}</{tag}>" for text in rest)
        return f'<tr><th style="text-align:left">{escape(first)}</th>{cells}</tr>'

    caption = f'<caption style="caption-side:top;text-align:left">{escape(title)}</caption>' if title else ""
    head = f"<thead>{row(*lines[0], tag='th')}</thead>" if has_heading else ""
    body = "".join(row(*line) for line in lines[has_heading:])
    return f'<table class="fbmc-table mathjax_ignore">{caption}{head}<tbody>{body}</tbody></table>'


def _heading(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
