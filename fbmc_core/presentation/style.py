"""One look for the whole book: a scheme keeps its colour and marker. The palette extends Okabe and Ito's."""

import re
import zlib
from typing import Any

from ..equalizers.catalogue import CATALOGUE

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#222222", "#888888"
#: For curves that are not schemes.
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)

_FAMILIES = {entry.scheme.label.split(",")[0]: (entry.color, entry.marker) for entry in CATALOGUE.values()}
_FAMILIES["CP-OFDM"] = (SKY, "v")
_OTHERS = (("#882255", "P"), ("#999933", "X"), ("#332288", "h"), ("#44AA99", "p"), ("#CC6677", "d"))  # Paul Tol's


def variant_style(index: int) -> dict[str, Any]:
    """For settings of one scheme: colours and markers that no scheme of the paper has."""
    color, marker = _OTHERS[index % len(_OTHERS)]
    return {"color": color, "marker": marker, "linestyle": "-" if index < len(_OTHERS) else "--"}


def style_of(label: str) -> dict[str, Any]:
    """Matplotlib keywords for a scheme's label. Three taps are dashed and hollow; unknown labels get spare styles."""
    family = label.split(",")[0]
    color, marker = _FAMILIES.get(family, _OTHERS[zlib.crc32(family.encode()) % len(_OTHERS)])
    taps = re.search(r"(\d+) tap", label)
    count = int(taps[1]) if taps else 5
    line = ":" if family == "High-rate" or "Lg =" in label else "-" if count == 5 else "--" if count < 5 else "-."
    return {"color": color, "marker": marker, "linestyle": line, "markerfacecolor": color if count == 5 else "white"}
