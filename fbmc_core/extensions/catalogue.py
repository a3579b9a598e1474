"""The table of built-in schemes. The package's exports, the command, the plots, the manual and the tests read it."""

from typing import Any, NamedTuple

from ..equalizers.baselines import SingleTap, SingleTapPDP
from ..equalizers.multitap import MultiTap
from ..equalizers.stage1 import HighRate
from ..equalizers.stage2 import TwoStage
from .fractional import FractionalMultiTap
from .fse import SingleTapFSE
from .joint import JointMMSE
from .spreading import FrequencySpreading

# Spelt out, because type checkers cannot read it from the table.
__all__ = [
    "FractionalMultiTap",
    "FrequencySpreading",
    "HighRate",
    "JointMMSE",
    "MultiTap",
    "SingleTap",
    "SingleTapFSE",
    "SingleTapPDP",
    "TwoStage",
]


class Entry(NamedTuple):
    """A scheme with its defaults, and its look in every figure. The colours extend Okabe and Ito's palette.

    A `limited` scheme has limits of its own, beyond which the command's table of all schemes leaves it out.
    """

    scheme: Any
    color: str
    marker: str
    limited: bool = False


#: By the name that ``--scheme`` takes.
CATALOGUE = {
    "single-tap": Entry(SingleTap(), "#D55E00", "s"),
    "single-tap-pdp": Entry(SingleTapPDP(), "#E69F00", "D"),
    "multi-tap": Entry(MultiTap(), "#009E73", "^"),
    "method-1": Entry(TwoStage(method="method-1"), "#888888", "<"),
    "method-2": Entry(TwoStage(method="method-2"), "#888888", ">"),
    "two-stage": Entry(TwoStage(), "#0072B2", "o"),
    "high-rate": Entry(HighRate(), "#222222", "x"),
    "joint-mmse": Entry(JointMMSE(), "#CC79A7", "*", limited=True),
    "fractional-multi-tap": Entry(FractionalMultiTap(), "#7A9A01", "v", limited=True),
    "frequency-spreading": Entry(FrequencySpreading(), "#8856D8", "H", limited=True),
    "single-tap-fse": Entry(SingleTapFSE(), "#A6693A", "d", limited=True),
}
