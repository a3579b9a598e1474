"""One look for the whole book: a scheme keeps its colour and marker. The palette extends Okabe and Ito's."""

import hashlib
import itertools
import re
from collections.abc import Mapping
from typing import Any

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#222222", "#888888"
#: For curves that are not schemes.
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)

_FAMILIES = {
    "Single-tap": (VERMILION, "s"),
    "Single-tap&PDP": (ORANGE, "D"),
    "Multi-tap": (GREEN, "^"),
    "Method 1": (GREY, "<"),
    "Method 2": (GREY, ">"),
    "Two-stage": (BLUE, "o"),
    "High-rate": (BLACK, "x"),
    "Joint MMSE": (PURPLE, "*"),
    "Fractional multi-tap": ("#7A9A01", "v"),
    "Frequency spreading": ("#8856D8", "H"),
    "Single-tap&FSE": ("#A6693A", "d"),
    "CP-OFDM": (SKY, "v"),
}
# Paul Tol's colours. The first five, with their markers, also serve the settings of one scheme.
_SPARE_COLORS = ("#882255", "#999933", "#332288", "#44AA99", "#CC6677", "#117733", "#AA4499", "#6699CC", "#997700")
_SPARE_MARKERS = ("P", "X", "h", "p", "d", "8", "+", "1", "2", "3", "4")
_LINES = ("-", "--", "-.", ":")
_VARIANTS = 5


def variant_style(index: int) -> dict[str, Any]:
    """For settings of one scheme: colours and markers that no scheme of the paper has."""
    color, marker = _SPARE_COLORS[index % _VARIANTS], _SPARE_MARKERS[index % _VARIANTS]
    return {"color": color, "marker": marker, "linestyle": _LINES[index // _VARIANTS % len(_LINES)]}


def style_of(label: str) -> dict[str, Any]:
    """Matplotlib keywords for a scheme's label. Three taps are dashed and hollow; unknown labels get spare styles."""
    family = _family(label)
    code = int.from_bytes(hashlib.sha256(family.encode()).digest())
    spare = _SPARE_COLORS[code % len(_SPARE_COLORS)], _SPARE_MARKERS[code % len(_SPARE_MARKERS)]
    color, marker = _FAMILIES.get(family, spare)
    taps = re.search(r"(\d+) tap", label)
    count = int(taps[1]) if taps else 5
    line = ":" if family == "High-rate" or "Lg =" in label else "-" if count == 5 else "--" if count < 5 else "-."
    return {"color": color, "marker": marker, "linestyle": line, "markerfacecolor": color if count == 5 else "white"}


def distinct_style(label: str, drawn: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """`style_of`, changed as far as it takes to differ from the labels that a figure has `drawn` already."""
    if label in drawn:
        return drawn[label]
    style = style_of(label)
    if _family(label) not in _FAMILIES:  # a reader's own: a colour for each family, while they last
        colors = {_family(other): look["color"] for other, look in drawn.items()}
        free = [color for color in (style["color"], *_SPARE_COLORS) if color not in colors.values()]
        color = colors.get(_family(label), free[0] if free else style["color"])
        style |= {"color": color, "markerfacecolor": "white" if style["markerfacecolor"] == "white" else color}
    others = zip(_SPARE_MARKERS, itertools.cycle((*_LINES[1:], _LINES[0])))
    options = [style, *(style | {"marker": marker, "linestyle": line} for marker, line in others)]
    return next((option for option in options if option not in drawn.values()), style)


def _family(label: str) -> str:
    return label.split(",")[0]
