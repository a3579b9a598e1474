"""The book's block diagrams."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch

from .._checks import choice
from .canvas import new_figure, show
from .style import BLACK, GREY

# A block's text may begin with a mark: * for an equalizer, ~ for a channel, = for a signal without a box.
_FILLS = {"*": "#cfe6f5", "~": "#fde9c4"}
_DOWN, _ANALYSIS = r"$\downarrow\!M/2$", r"$f_m^*[-l]$"


def draw_diagram(name: str) -> None:
    """Draw ``"bank"``, ``"uplink"``, ``"two-stage"``, ``"evolution"``, ``"two-step"`` or ``"downlink"``."""
    draw, bottom, top = _DIAGRAMS[choice("diagram", name, _DIAGRAMS)]
    figure = new_figure(0.6 * (top - bottom))
    ax = figure.add_axes((0, 0, 1, 1))
    ax.set(xlim=(0, 12), ylim=(bottom, top))
    ax.axis("off")
    draw(ax)
    show(figure)


def _arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float], color: str = BLACK) -> None:
    ax.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0})


def _block(ax: Axes, x: float, y: float, text: str, width: float, height: float = 0.8) -> None:
    if text[0] != "=":
        fill = _FILLS.get(text[0], "#f4f4f4")
        corner = (x, y - height / 2)
        ax.add_patch(FancyBboxPatch(corner, width, height, "round,pad=0,rounding_size=0.1", fc=fill, ec=BLACK))
    ax.text(x + width / 2, y, text.lstrip("*~="), ha="center", va="center", fontsize=10)


def _chain(ax: Axes, x: float, y: float, blocks: Sequence[tuple[str, float]], gap: float = 0.4) -> float:
    """Blocks of the given widths, left to right, joined by arrows. Returns where the last one ends."""
    for index, (text, width) in enumerate(blocks):
        if index:
            _arrow(ax, (x, y), (x + gap, y))
            x += gap
        _block(ax, x, y, text, width)
        x += width
    return x


def _note(ax: Axes, x: float, y: float, text: str, align: str = "left") -> None:
    ax.text(x, y, text, ha=align, va="center", fontsize=10, color="#555555", style="italic")


def _bank(ax: Axes) -> None:
    _note(ax, 0.1, 2.75, "Transmitter, subcarrier m")
    send = [("=$s_{m,n}$", 1), (r"$\times\, j^{\,m+n}$", 1.7), (r"$\uparrow\!M/2$", 1.5), ("$f_m[l]$", 1.7)]
    _chain(ax, 0.1, 2, [*send, ("sum over\nsubcarriers", 2), ("=$x[l]$", 1)], 0.55)
    _note(ax, 0.1, 1.15, "Receiver, subcarrier m")
    get = [("=$y[l]$", 1), (_ANALYSIS, 1.7), (_DOWN, 1.5), (r"$\times\, j^{-(m+n)}$", 1.7), ("real part", 2)]
    _chain(ax, 0.1, 0.4, [*get, (r"=$\hat s_{m,n}$", 1)], 0.55)


def _uplink(ax: Axes) -> None:
    for y, user in ((2.3, "0"), (0.9, r"N_\mathrm{t}-1")):
        _chain(ax, 0, y, [(f"=$s^{{{user}}}$", 0.85), ("synthesis\nbank", 1.45), ("= ", 0)], 0.3)
        _chain(ax, 9.2, y, [("= ", 0), ("phase,\nreal part", 1.3), (rf"=$\hat s^{{{user}}}$", 0.9)], 0.3)
    _block(ax, 2.9, 1.6, "~multipath\nchannel\n$h^{r,u}[l]$\n+ noise", 1.5, 3)
    for y, antenna in ((2.7, "0"), (1.75, "1"), (0.5, r"N_\mathrm{r}-1")):
        _chain(ax, 4.4, y, [("= ", 0), (f"=$y^{{{antenna}}}$", 0.9), ("analysis\nbank", 1.4), ("= ", 0)], 0.3)
    _block(ax, 7.6, 1.6, "*equalizer\nfor each\nsubcarrier", 1.6, 3)
    for x, y in ((1.87, 1.6), (6.6, 1.12), (10.15, 1.6)):
        ax.text(x, y, r"$\vdots$", ha="center", va="center", fontsize=8)
    _note(ax, 1.5, 3.45, r"$N_\mathrm{t}$ users", "center")
    _note(ax, 8, 3.45, r"base station with $N_\mathrm{r}$ antennas", "center")


def _two_stage(ax: Axes) -> None:
    _note(ax, 0.1, 3.05, "Design, once for each channel")
    stages = [("~channel\n$h^{r,u}[l]$", 1.7), ("*Stage 1: invert it\nat the sample rate", 2.9), ("=$g^{r,u}[l]$", 1.2)]
    _chain(ax, 0.1, 2.3, [*stages, ("*Stage 2: imitate that\nwith a few taps", 3.1)], 0.5)
    _arrow(ax, (7.9, 1.9), (7.9, 0.8), GREY)
    ax.text(8.05, 1.35, r"$\bar g_m^{r,u}[k]$", va="center", fontsize=10)
    _note(ax, 0.1, 1.15, "Reception, for every symbol")
    path = [
        ("=$y^r[l]$", 1),
        (_ANALYSIS, 1.9),
        (r"$\downarrow\!D_1$", 1.6),
        ("*low-rate taps,\nsum over antennas", 2.9),
    ]
    _chain(ax, 0.1, 0.4, [*path, (r"$\downarrow\!D_2$", 1.1), (r"=$\hat y_m[n]$", 0.9)], 0.48)


def _evolution(ax: Axes) -> None:
    bank = [(_ANALYSIS, 2), (_DOWN, 2)]
    rows = {
        "(a) one high-rate equalizer for the whole band": [("*$g^{r,u}[l]$", 2), *bank],
        "(b) any filter that agrees with it on subcarrier m": [("*$ǧ_m^{r,u}[l]$", 2), *bank],
        "(c) a low-rate equalizer after the decimator": [*bank, (r"*$\bar g_m^{r,u}[k]$", 2)],
    }
    for row, (note, blocks) in enumerate(rows.items()):
        _note(ax, 0.1, 4.3 - 1.6 * row, note)
        _chain(ax, 0.3, 3.6 - 1.6 * row, [("=$y^r[l]$", 1.1), *blocks, (r"=$\hat y_m^{r,u}[n]$", 1.4)], 0.7)


def _two_step(ax: Axes) -> None:
    _note(ax, 0.1, 4.7, "(a) decimate, filter, decimate again")
    direct = [(_ANALYSIS, 1.7), (r"$\downarrow\!D_1$", 1.3), (r"*$\bar g_m[k]$", 2), (r"$\downarrow\!D_2$", 1.3)]
    _chain(ax, 0.1, 4, [("=$y[l]$", 0.9), *direct, (r"=$\hat y_m[n]$", 1.2)], 0.65)
    _note(ax, 0.1, 3, "(b) the polyphase form, here with $D_2 = 2$: every filter runs at the symbol rate")
    for y, branch, before in ((2.2, 0, "no delay"), (0.6, 1, "delay $D_1$")):
        taps = rf"*$\bar g_m[2k{'+1' * branch}]$"
        end = _chain(ax, 1.3, y, [("= ", 0), (before, 1.4), (_ANALYSIS, 1.4), (_DOWN, 1.2), (taps, 1.9)], 0.35)
        _arrow(ax, (end, y), (9.5, 1.4 + (y - 1.4) / 4))
    ax.plot([0.95, 1.3, 1.3, 1.3], [1.4, 1.4, 2.2, 0.6], color=BLACK, linewidth=1)
    _block(ax, 0.1, 1.4, "=$y[l]$", 0.9)
    _chain(ax, 9.5, 1.4, [("+", 0.7), (r"=$\hat y_m[n]$", 1.2)], 0.45)


def _downlink(ax: Axes) -> None:
    _note(ax, 0.1, 2.75, "Uplink")
    up = [("user $u$:\nsynthesis bank", 2.4), ("~$h^{r,u}[l]$", 1.8), ("antenna $r$:\nanalysis bank", 2.4)]
    _chain(ax, 0.1, 2, [*up, ("*taps $\\bar g$,\nsum over antennas", 3)], 0.7)
    _note(ax, 0.1, 1.15, "Downlink: the same blocks in reverse order")
    down = [("antenna $r$:\nsynthesis bank", 2.4), ("~$h^{r,u}[l]$", 1.8), ("user $u$:\nanalysis bank", 2.4)]
    _chain(ax, 0.1, 0.4, [("*taps $\\bar g$,\nsum over users", 3), *down], 0.7)


_DIAGRAMS: dict[str, tuple[Callable[[Axes], None], float, float]] = {
    "bank": (_bank, -0.1, 3),
    "uplink": (_uplink, 0, 3.7),
    "two-stage": (_two_stage, -0.1, 3.3),
    "evolution": (_evolution, -0.1, 4.6),
    "two-step": (_two_step, 0.1, 5),
    "downlink": (_downlink, -0.1, 3),
}
