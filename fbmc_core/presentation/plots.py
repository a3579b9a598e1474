"""The plotting clutter that the chapters leave out."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text, normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from .._arrays import Array
from .._checks import choice
from .._errors import InputError
from .canvas import new_figure, show
from .style import distinct_style, variant_style

_LEGEND_ROW = 0.22  # inches
_UNNAMED = re.compile(r"|_child\d+|_nolegend_")
#: What `plot_sweep` has drawn: the style of each label in each figure, and its lines.
_STYLES: WeakKeyDictionary[Any, dict[str, dict[str, Any]]] = WeakKeyDictionary()
_NAMED: WeakSet[Line2D] = WeakSet()


def panels(
    xlabel: str,
    ylabel: str | Sequence[str],
    titles: Sequence[str] = ("",),
    *,
    columns: int = 2,
    height: float | None = None,
) -> tuple[Figure, list[Axes]]:
    """A figure in the book's style, with one panel for each title. With one `ylabel`, they share the y axis."""
    columns = min(columns, len(titles))
    rows, shared = -(-len(titles) // columns), isinstance(ylabel, str)
    figure = new_figure(height or (3.5 if rows == 1 else 2.7 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharey=shared, squeeze=False).flat)
    for index, (ax, title) in enumerate(zip(axes, titles, strict=False)):
        ax.set_title(title)
        ax.set_xlabel(xlabel if index + columns >= len(titles) else "")
        if not shared or index % columns == 0:
            ax.set_ylabel(ylabel if isinstance(ylabel, str) else ylabel[index])
    for unused in axes[len(titles) :]:
        unused.remove()
    return figure, axes[: len(titles)]


def plot_sweep(
    ax: Axes,
    results: xr.Dataset | xr.DataArray,
    variable: str = "sinr_db",
    *,
    variant: int | None = None,
    **style: Any,
) -> None:
    """Draw `variable` against the one dimension that is left beside ``scheme``, with its confidence interval.

    A DataArray is drawn as it is, with no interval. Within a figure, different labels get different styles.
    `variant` picks one of a series of styles, for curves that are settings of one scheme.
    `style` goes to Matplotlib, and overrides the rest.
    """
    if isinstance(results, xr.DataArray):
        results = results.to_dataset(name=(variable := str(results.name or "values")))
    choice("variable", variable, map(str, results.variables))
    drawn = _STYLES.setdefault(ax.figure, {})
    curves = [results.isel(scheme=i) for i in range(results.sizes["scheme"])] if "scheme" in results.dims else [results]
    for curve in curves:
        dims = [dim for dim in curve[variable].dims if curve.sizes[dim] > 1] or list(curve[variable].dims[:1])
        if len(dims) != 1:
            raise InputError(f"{variable} varies over {dims}; select until one dimension is left beside scheme")
        curve = curve.sortby(dims[0])
        x, y = curve[dims[0]].values, curve[variable].values.ravel()
        label = str(curve["scheme"].item()) if "scheme" in curve.coords else ""
        if variant is None and label:
            own = drawn[label] = distinct_style(label, drawn)
        else:
            own = variant_style(variant or 0)
        (line,) = ax.plot(x, y, **own | {"label": label} | normalize_kwargs(style, Line2D))
        _NAMED.add(line)
        if f"{variable}_low" in curve:
            low, high = (curve[f"{variable}_{side}"].values.ravel() for side in ("low", "high"))
            if not np.isinf(low).any():  # one trial has no finite interval
                ax.vlines(x, low, high, color=line.get_color(), linewidth=1)
                band = (low > 0) | (variable != "ber")  # an error rate's interval may reach down to 0
                ax.fill_between(x, low, high, where=band, color=line.get_color(), alpha=0.12, linewidth=0)
        _place_ticks(ax, str(dims[0]), x)


def _place_ticks(ax: Axes, dimension: str, x: Array) -> None:
    if dimension == "antennas":
        ax.set_xscale("log", base=2)
        ticks = x[::2] if len(x) > 6 and len(ax.figure.axes) > 1 else x
        ax.set_xticks(ticks, [str(size) for size in ticks])
        ax.minorticks_off()
    elif x.dtype.kind == "i":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def verbatim(name: object) -> str:
    """A name, such as a file's, for a title or label. Matplotlib would read what is between dollar signs as TeX."""
    return str(name).replace("$", r"\$")


def finish(figure: Figure, columns: int = 3) -> None:
    """Put one legend below the panels, clear of the data, and show the figure."""
    add_legend(figure, columns)
    for text in figure.findobj(Text):
        if not _is_drawable(text.get_text()):
            text.set_parse_math(False)
    show(figure)


def add_legend(figure: Figure, columns: int) -> None:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        # Matplotlib leaves out a label that starts with an underscore, but a scheme's name may.
        listed, drawn = ax.get_legend_handles_labels()[0], ax.get_children()
        named = [line for line in ax.lines if line in _NAMED and not _UNNAMED.fullmatch(str(line.get_label()))]
        for handle in [*(artist for artist in drawn if artist in listed or artist in named), *listed]:
            entries.setdefault(str(handle.get_label()), handle)
    if entries:
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * -(-len(entries) // columns))
        blanks = [" "] * len(entries)
        legend = figure.legend(entries.values(), blanks, loc="outside lower center", ncols=columns, handlelength=2.6)
        for text, label in zip(legend.texts, entries, strict=True):
            text.set_text(label)


def _is_drawable(text: str) -> bool:
    """Whether what Matplotlib takes for a formula is one."""
    try:
        for line in filter(is_math_text, text.split("\n")):
            MathTextParser("path").parse(line)
    except ValueError:
        return False
    return True
