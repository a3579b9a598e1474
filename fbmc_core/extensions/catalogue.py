"""The table of built-in schemes. The package's exports, the command, the manual and the tests read it."""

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
    """A scheme with its defaults. If it is `limited`, the command's table of all schemes may leave it out."""

    scheme: Any
    limited: bool = False


#: By the name that ``--scheme`` takes.
CATALOGUE = {
    "single-tap": Entry(SingleTap()),
    "single-tap-pdp": Entry(SingleTapPDP()),
    "multi-tap": Entry(MultiTap()),
    "method-1": Entry(TwoStage(method="method-1")),
    "method-2": Entry(TwoStage(method="method-2")),
    "two-stage": Entry(TwoStage()),
    "high-rate": Entry(HighRate()),
    "joint-mmse": Entry(JointMMSE(), limited=True),
    "fractional-multi-tap": Entry(FractionalMultiTap(), limited=True),
    "frequency-spreading": Entry(FrequencySpreading(), limited=True),
    "single-tap-fse": Entry(SingleTapFSE(), limited=True),
}
