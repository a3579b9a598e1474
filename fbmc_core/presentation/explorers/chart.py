"""Small SVG charts with fixed axes.

Matplotlib would take a tenth of a second and tens of kilobytes for each of the hundreds of states that a page holds.
These take microseconds and about a kilobyte, and they follow the page's light or dark colours.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import Array

#: The colour of the page's text.
INK = "currentColor"
_LEFT, _RIGHT, _TOP, _BOTTOM = 104, 690, 54, 440
_DISC = 32


@dataclass(frozen=True)
class Series:
    """Points, drawn by `kind` as a line, dashed, marked (a line with marks), marks, dots, a spot, bars or discs.

    Discs have the diameters `sizes`, of which 1 is the largest.
    """

    x: ArrayLike
    y: ArrayLike
    color: str
    label: str = ""
    kind: str = "line"
    sizes: ArrayLike = ()


@dataclass(frozen=True)
class Chart:
    """Axes that never move. They span their ticks, unless `xlim` says otherwise."""

    title: str
    xlabel: str
    ylabel: str
    xticks: Sequence[float]
    yticks: Sequence[float]
    xlim: tuple[float, float] | None = None
    xnames: Sequence[str] = ()

    def frame(self) -> str:
        """The grid, the ticks and the labels."""
        xs, ys = self._x(self.xticks), self._y(self.yticks)
        grid = [f"M{x} {_TOP}V{_BOTTOM}" for x in xs] + [f"M{_LEFT} {y}H{_RIGHT}" for y in ys]
        names = self.xnames or [f"{tick:g}".replace("-", "−") for tick in self.xticks]
        middle = (_LEFT + _RIGHT) // 2
        parts = [f'<path class="grid" d="{"".join(grid)}"/>', _text(middle, 30, self.title, 'class="title"')]
        parts += [_text(x, _BOTTOM + 32, name) for x, name in zip(xs, names, strict=True)]
        for y, tick in zip(ys, self.yticks, strict=True):
            parts.append(_text(_LEFT - 10, y + 8, f"{tick:g}".replace("-", "−"), 'class="end"'))
        parts.append(_text(middle, _BOTTOM + 68, self.xlabel))
        parts.append(_text(-(_TOP + _BOTTOM) // 2, 26, self.ylabel, 'transform="rotate(-90)"'))
        return "".join(parts)

    def svg(self, marks: str) -> str:
        """The whole chart. The inner element clips the marks to the axes."""
        box = (_LEFT - 8, _TOP - 8, _RIGHT - _LEFT + 16, _BOTTOM - _TOP + 10)
        place = 'x="{}" y="{}" width="{}" height="{}" viewBox="{} {} {} {}"'.format(*box, *box)
        label = escape(f"{self.title}: {self.ylabel} against {self.xlabel}")
        return (
            f'<svg viewBox="0 0 720 520" role="img" aria-label="{label}"><g class="frame">{self.frame()}</g>'
            f'<svg {place}><g data-part="">{marks}</g></svg></svg>'
        )

    def marks(self, series: Sequence[Series]) -> str:
        return "".join(self._path(one) for one in series)

    def _path(self, series: Series) -> str:
        x, y = self._x(series.x), self._y(series.y)
        if series.kind == "discs":
            discs = zip(x, y, np.rint(_DISC * np.ravel(series.sizes)).astype(int), strict=True)
            return "".join(f"<circle cx='{a}' cy='{b}' r='{r}' fill='{series.color}'/>" for a, b, r in discs if r)
        if series.kind == "bars":
            shapes = {"bars": "".join(f"M{a} {_BOTTOM}V{min(b, _BOTTOM)}" for a, b in zip(x, y, strict=True))}
        else:
            steps = [f"{a} {b}".replace(" -", "-") for a, b in zip(np.diff(x), np.diff(y), strict=True)]
            line = f"M{x[0]} {y[0]}l0 0 " + " ".join(steps)
            dots = f"M{x[0]} {y[0]}h0" + "".join(f"m{step}h0" for step in steps)
            single = {series.kind: dots if series.kind in ("dots", "marks", "spot") else line}
            shapes = {"line": line, "marks": dots} if series.kind == "marked" else single
        return "".join(f"<path class='{kind}' stroke='{series.color}' d='{d}'/>" for kind, d in shapes.items())

    def _x(self, values: ArrayLike) -> Array:
        return _scale(values, *(self.xlim or (self.xticks[0], self.xticks[-1])), _LEFT, _RIGHT)

    def _y(self, values: ArrayLike) -> Array:
        return _scale(values, self.yticks[0], self.yticks[-1], _BOTTOM, _TOP)


def legend(series: Sequence[Series]) -> str:
    entries = {one.label: one for one in series if one.label}
    return "".join(
        f"<span><i class='{one.kind}' style='color:{one.color}'></i>{escape(label)}</span>"
        for label, one in entries.items()
    )


def _scale(values: ArrayLike, low: float, high: float, start: int, stop: int) -> Array:
    share = np.clip((np.atleast_1d(np.asarray(values, float)) - low) / (high - low), -0.2, 1.2)
    return np.rint(start + share * (stop - start)).astype(int)


def _text(x: int, y: int, text: str, more: str = "") -> str:
    return f'<text x="{x}" y="{y}" {more}>{escape(text)}</text>'
