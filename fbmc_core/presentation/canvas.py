"""The book's figures: their look, and how they reach a notebook."""

import io
import json
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.figure import Figure

from .figure_data import MIME_TYPE, describe
from .style import CYCLE
from .tables import in_notebook

RC: Any = {
    "figure.dpi": 110,
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": plt.cycler(color=CYCLE),
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.6,
    "lines.markersize": 5.5,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "pdf.fonttype": 42,
}
_WIDTH = 7.2  # inches


class BookFigure(Figure):
    """In a notebook, its output holds a record of what it shows beside the picture. No viewer displays that."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        try:
            return {MIME_TYPE: json.dumps(describe(self), ensure_ascii=False, separators=(",", ":"))}
        except (AttributeError, TypeError, ValueError):  # a reader may draw anything, and must still see it
            return {}


def new_figure(height: float, **options: Any) -> Figure:
    plt.rcParams.update(RC)
    return plt.figure(figsize=(_WIDTH, height), FigureClass=BookFigure, **options)


def show(figure: Figure) -> None:
    """Like ``plt.show()``, but a notebook gets its picture even if ``MPLBACKEND`` names a backend for files."""
    for_files = plt.get_backend().lower() in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)
    if not (for_files and in_notebook()):
        plt.show()
        return
    from IPython.display import display

    figure.savefig(picture := io.BytesIO(), format="png", bbox_inches="tight")
    record = figure._repr_mimebundle_() if isinstance(figure, BookFigure) else {}
    display({"image/png": picture.getvalue(), "text/plain": repr(figure), **record}, raw=True)
    plt.close(figure)
