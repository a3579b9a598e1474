"""What a figure shows, as a small record that a notebook stores beside the picture and the tests compare.

Positions are in thousandths of their axes and colours in thousandths of their scale, so the record is about as fine
as the picture. Rounding noise far outside the axes does not show in it, and neither do fonts or pixels.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection, QuadMesh
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation, Text
from matplotlib.ticker import FixedLocator

from .._arrays import Array

#: Its content is JSON on a single line, like the picture's.
MIME_TYPE = "application/vnd.fbmc.figure"
_STEPS = 1000
_GAP = -9999  # stands for NaN
_CURVE_BLOCKS, _IMAGE_BLOCKS = 48, 20  # longer data is kept as the least, mean and greatest value of so many blocks
_MEASURED = ("x", "y", "values")


def describe(figure: Figure) -> dict[str, Any]:
    record: dict[str, Any] = {f"panel {index}": _panel(ax) for index, ax in enumerate(figure.axes)}
    entries = [pair for key in figure.legends for pair in zip(key.texts, key.legend_handles, strict=True)]
    record["legend"] = [f"{text.get_text()}: {_look(handle)}" for text, handle in entries]
    record["texts"] = [text.get_text() for text in figure.texts]
    return record


def differences(stored: Any, fresh: Any, where: str = "figure") -> Iterator[str]:
    """Each place in which two records differ by more than their own rounding."""
    kind = where.rpartition(" / ")[2]
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in stored | fresh:
            yield from differences(stored.get(key), fresh.get(key), f"{where} / {key}")
    elif kind in _MEASURED and stored and fresh:
        old, new = (np.array(text.split(), int) for text in (stored, fresh))
        if old.shape != new.shape:
            yield f"{where}: the number of points changed"
        elif (moved := np.abs(new - old).max()) > 1:
            yield f"{where}: moved by up to {moved / _STEPS:.1%} of the scale"
    elif kind.endswith("limits") and stored and fresh:
        old, new = (np.array(text.split(), float) for text in (stored, fresh))
        if not np.allclose(new, old, rtol=0, atol=np.ptp(old) / _STEPS):
            yield f"{where}: {stored} became {fresh}"
    elif stored != fresh:
        yield f"{where}: {str(stored)[:300]} became {str(fresh)[:300]}"


def _panel(ax: Axes) -> dict[str, Any]:
    record: dict[str, Any] = {"title": ax.get_title()}
    for name, axis, limits in (("x", ax.xaxis, ax.get_xlim()), ("y", ax.yaxis, ax.get_ylim())):
        logarithmic = axis.get_scale() == "log"
        record[f"{name} axis"] = f"{axis.get_label_text()} ({axis.get_scale()})"
        record[f"{name} limits"] = _exact(np.log10(limits) if logarithmic else limits)
        if isinstance(axis.get_major_locator(), FixedLocator):  # other ticks depend on the size of the font
            record[f"{name} ticks"] = " | ".join(label.get_text() for label in axis.get_ticklabels())
    if legend := ax.get_legend():
        record["legend"] = [text.get_text() for text in legend.texts]
    groups: dict[str, Any] = {"line": ax.lines, "shapes": ax.collections, "image": ax.images, "patch": ax.patches}
    for kind, artists in (groups | {"text": ax.texts}).items():
        for index, artist in enumerate(artist for artist in artists if artist.get_visible()):
            record[f"{kind} {index}"] = _artist(ax, artist)
    return record


def _artist(ax: Axes, artist: Any) -> dict[str, str]:
    if isinstance(artist, AxesImage | QuadMesh):
        return _heat_map(ax, artist)
    transform, label = artist.get_transform(), artist.get_label() or ""
    points: Any
    if isinstance(artist, Line2D):
        points = artist.get_xydata()
    elif isinstance(artist, PathCollection):
        points, transform = artist.get_offsets(), artist.get_offset_transform()
    elif isinstance(artist, Collection):
        points = np.vstack([np.empty((0, 2)), *(path.vertices for path in artist.get_paths())])
    elif isinstance(artist, Annotation):
        points, transform, label = [artist.xy], ax.transData, artist.get_text()
    elif isinstance(artist, Text):
        points, label = [artist.get_unitless_position()], artist.get_text()
    else:
        points = artist.get_path().vertices
    automatic = label.startswith("_child") or label == "_nolegend_"
    return {"label": "" if automatic else label, "look": _look(artist), **_positions(ax, transform, points)}


def _heat_map(ax: Axes, artist: Any) -> dict[str, str]:
    values = np.ma.masked_invalid(artist.get_array())
    if isinstance(artist, AxesImage):
        corners = np.reshape(artist.get_extent(), (2, 2)).T
    else:
        corners = np.asarray(artist.get_coordinates())[[0, -1], [0, -1]]
    shades = artist.norm(values) if values.ndim == 2 else values.mean(axis=2)
    return {
        "look": f"{artist.get_cmap().name} {type(artist.norm).__name__} {values.shape} {getattr(artist, 'origin', '')}",
        "colour limits": _exact(artist.get_clim()),
        "values": _rounded(np.ma.filled(shades, 0.0).clip(0, 1), _IMAGE_BLOCKS),
        **_positions(ax, artist.get_transform(), corners),
    }


def _positions(ax: Axes, transform: Any, points: Any) -> dict[str, str]:
    with np.errstate(all="ignore"):
        placed = (transform - ax.transAxes).transform(np.reshape(np.asarray(points, float), (-1, 2)))
    return {name: _rounded(values.clip(-0.2, 1.2), _CURVE_BLOCKS) for name, values in zip("xy", placed.T, strict=True)}


def _rounded(values: Array, blocks: int) -> str:
    values = np.nan_to_num(values * _STEPS, nan=_GAP)
    if values.size > 3 * blocks**values.ndim:
        low, total, high, count = values, values, values, np.ones(values.shape)
        for axis, length in enumerate(values.shape):
            starts = np.arange(0, length, math.ceil(length / blocks))
            low, high = np.minimum.reduceat(low, starts, axis), np.maximum.reduceat(high, starts, axis)
            total, count = np.add.reduceat(total, starts, axis), np.add.reduceat(count, starts, axis)
        values = np.array([low, total / count, high])
    return " ".join(map(str, np.rint(values).astype(int).ravel()))


def _exact(limits: Any) -> str:
    return " ".join(f"{limit or 0:.6g}" for limit in limits)


def _look(artist: Any) -> str:
    if isinstance(artist, Line2D):
        colors = f"{to_hex(artist.get_color())} {to_hex(artist.get_markerfacecolor())}"
        return f"{colors} {artist.get_marker()} {artist.get_linestyle()} {artist.get_drawstyle()}"
    if isinstance(artist, Patch):
        return to_hex(artist.get_facecolor())
    if isinstance(artist, Collection):
        return " ".join(to_hex(color) for color in np.reshape(artist.get_edgecolor(), (-1, 4))[:1])
    return ""
