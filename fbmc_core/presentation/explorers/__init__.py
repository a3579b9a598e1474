"""The explorers: their controls and their axes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from numpy.typing import ArrayLike

import fbmc_core as fb

from ..._checks import choice
from ..._errors import InputError
from ...channel.coverage import unwrap, wrap
from ...channel.taps import check_channel
from ...simulation.schemes import labels_of
from . import lessons, tour, views
from .chart import Chart
from .explorer import Control, Explorer, View

#: The book's build sets this variable, so that explorers need no kernel there.
STATIC_VARIABLE = "FBMC_STATIC_EXPLORERS"


def _slider(name: str, label: str, values: Iterable[int], default: int) -> Control:
    return Control(name, label, {str(value): value for value in values}, str(default))


def _menu(name: str, label: str, options: dict[str, Any]) -> Control:
    return Control(name, label, options, next(iter(options)), slider=False)


_SCHEMES: list[Any] = [fb.SingleTap(), fb.SingleTapPDP(), fb.MultiTap(), fb.TwoStage(), fb.HighRate()]
_OFFSET, _SYMBOLS = "Offset ν (subcarrier spacings)", "Distance (OQAM symbols)"
_ZOOM = (-0.2, -0.1, 0, 0.1, 0.2)
_SWITCH = {"on": True, "off": False}
_ALL = [
    Explorer(
        "tour",
        [
            _slider("antennas", "Antennas", tour.ANTENNAS, 16),
            Control("spacing", "Tap spacing", {"1 tap": None, "M/2": 128, "M/4": 64, "M/8": 32}, "1 tap"),
        ],
        [
            Chart("Received 64-QAM", "In-phase", "Quadrature", range(-8, 9, 4), range(-8, 9, 4), (-12.1, 12.1)),
            Chart("Their errors, magnified", "In-phase", "Quadrature", _ZOOM, _ZOOM, (-0.303, 0.303)),
        ],
        tour.received_symbols,
    ),
    Explorer(
        "prototype",
        [
            _slider("overlap", "Overlap κ", (2, 3, 4, 8), 4),
            _menu("shape", "Prototype", {"PHYDYAS": "phydyas", "Hermite": "hermite"}),
        ],
        [
            Chart("Pulse", "Time (symbol periods)", "Amplitude", range(-4, 5, 2), (-0.5, 0, 0.5, 1, 1.5)),
            Chart("Spectrum", _OFFSET, "Power (dB)", range(7), range(-140, 1, 20)),
            Chart("Imaginary weights: discarded", _SYMBOLS, "Magnitude", range(-8, 9, 4), (0, 0.2, 0.4, 0.6)),
            Chart("Real weights: received", _SYMBOLS, "Power (dB)", range(-8, 9, 4), range(-140, 1, 20)),
        ],
        views.prototype,
    ),
    Explorer(
        "lattice",
        [
            _slider("degrees", "Phase error (°)", (0, 1, 2, 5, 10, 20, 45), 0),
            _slider("delay", "Delay (samples)", (0, 1, 2, 4, 8, 16, 32, 64), 0),
        ],
        [
            Chart(title, _SYMBOLS, "Distance (subcarriers)", range(-4, 5, 2), range(-3, 4), (-4.6, 4.6))
            for title in ("Real weights: received", "Imaginary weights: discarded")
        ],
        lessons.lattice,
    ),
    Explorer(
        "causes",
        [
            _menu("leakage", "R1, leakage", _SWITCH),
            _menu("truncation", "R2, few taps", _SWITCH),
            _menu("jump", "R3, the jump", _SWITCH),
            Control("decimation", "Decimation D1", {"M/2": 128, "M/4": 64}, "M/2"),
            _menu("least_squares", "Fit", {"Fourier series": False, "Least squares": True}),
        ],
        [
            Chart("Response", _OFFSET, "Phase (degrees)", range(-3, 4), range(-40, 41, 20)),
            Chart("Where the error lies", _OFFSET, "Power (dB)", range(-3, 4), range(-120, 1, 20)),
        ],
        lessons.causes,
    ),
    Explorer(
        "appendix-b",
        [
            _menu("profile", "Profile", {name: name for name in ("ETU", "EVA", "PedB")}),
            _slider("antennas", "Antennas", (4, 8, 16, 32), 16),
            _slider("draws", "Draws", (3, 30, 300), 30),
        ],
        [
            Chart("Variance at each lag", "Lag l", "Magnitude (dB)", range(0, 51, 10), range(-160, -39, 20)),
            Chart("Covariance with lag 12", "Lag l′", "Magnitude (dB)", range(0, 51, 10), range(-160, -39, 20)),
        ],
        lessons.appendix_b,
    ),
    Explorer(
        "self-equalization",
        [
            _slider("antennas", "Antennas", views.ARRAY_SIZES, 8),
            _menu("profile", "Profile", {name: name for name in ("ETU", "EVA", "PedA", "PedB")}),
        ],
        [
            Chart("Equivalent channel", "Lag l (samples)", "Magnitude (dB)", range(0, 51, 10), range(-80, 1, 20)),
            Chart(
                "SIR over all subcarriers",
                "Antennas",
                "SIR (dB)",
                range(2, 11, 2),
                range(10, 36, 5),
                (1, 10),
                ("4", "16", "64", "256", "1024"),
            ),
        ],
        views.self_equalization,
    ),
    Explorer(
        "stage1",
        [
            _slider("antennas", "Antennas", (4, 8, 9, 10, 12, 16, 32), 12),
            _slider("users", "Users", (1, 2, 4, 8), 8),
            Control("length", "Length Lg", {"M": 256, "2M": 512, "4M": 1024}, "M"),
            _menu("criterion", "Criterion", {"ZF": "zf", "MMSE at 20 dB": "mmse"}),
        ],
        [
            Chart(
                "Residual error of user 0",
                "Lag from the main tap (multiples of M)",
                "Power (dB)",
                range(-2, 3),
                range(-160, 1, 40),
                (-2.2, 2.3),
            )
        ],
        views.stage1,
    ),
    Explorer(
        "stage2",
        [
            _menu("method", "Fit", {"Least squares": "least-squares", "Fourier series": "method-2"}),
            Control("decimation", "Decimation D1", {"M/2": 128, "M/4": 64, "M/8": 32}, "M/2"),
            _slider("taps", "Taps", range(1, 10), 5),
            _menu("window", "Window", {"centred": "centred", "causal": "causal"}),
        ],
        [
            Chart(
                "Response at one antenna", _OFFSET, "Phase (degrees)", range(-4, 5, 2), range(-20, 61, 20), (-4.5, 4.5)
            ),
            Chart("Error over all antennas", _OFFSET, "Power (dB)", range(-4, 5, 2), range(-100, 21, 20), (-4.5, 4.5)),
        ],
        views.stage2,
    ),
    Explorer(
        "link",
        [
            _menu("scheme", "Scheme", {scheme.label: scheme for scheme in _SCHEMES}),
            _slider("snr_db", "SNR γ (dB)", range(0, 41, 10), 20),
            _slider("antennas", "Antennas", (4, 10, 16, 64), 16),
            _menu("estimated", "Channel knowledge", {"perfect": False, "estimated from 8 pilots": True}),
        ],
        [
            Chart("Received 16-QAM", "In-phase", "Quadrature", range(-4, 5, 2), range(-4, 5, 2), (-6.07, 6.07)),
            Chart(
                "What disturbs it",
                "Cause",
                "Power over signal (dB)",
                range(4),
                range(-100, 1, 20),
                (-0.5, 3.5),
                ("ISI", "ICI", "inter-user", "noise"),
            ),
        ],
        views.link,
    ),
    Explorer(
        "trade-off",
        [
            _slider("antennas", "Antennas", (10, 16, 32, 64), 16),
            _slider("snr_db", "SNR γ (dB)", views.TRADE_OFF_SNRS, 40),
            _menu("work", "Cost of", {"the design": "design", "receiving one symbol": "receive"}),
        ],
        [
            Chart(
                "Quality against cost",
                "Complex multiplications",
                "SINR (dB)",
                range(4, 11),
                range(0, 71, 10),
                xnames=("10⁴", "10⁵", "10⁶", "10⁷", "10⁸", "10⁹", "10¹⁰"),
            )
        ],
        views.trade_off,
    ),
]
EXPLORERS = {explorer.name: explorer for explorer in _ALL}


def explore(
    name: str, *, channel: ArrayLike | None = None, schemes: Any = None, bank: fb.FilterBank | None = None
) -> None:
    """Show an explorer: live in Jupyter, and over precomputed values in the built book.

    Args:
        name: ``"tour"``, ``"lattice"``, ``"prototype"``, ``"self-equalization"``, ``"stage1"``, ``"stage2"``,
            ``"causes"``, ``"appendix-b"``, ``"link"`` or ``"trade-off"``.
        channel: For ``"link"``: your own channel ``(antennas, users, taps)``, of about unit gain.
        schemes: For ``"link"``: your own scheme, a list of schemes, or a dictionary from labels to schemes.
        bank: For ``"link"``: your own filter bank.
    """
    from IPython.display import HTML, display

    explorer = EXPLORERS[choice("explorer", name, EXPLORERS)]
    if any(given is not None for given in (channel, schemes, bank)):
        if name != "link":
            raise InputError(f"only the explorer 'link' takes a channel, schemes or a bank; {name!r} does not")
        explorer = own_link(channel, schemes, bank or views.BANK)
    display(HTML(explorer.html()) if os.environ.get(STATIC_VARIABLE) else explorer.widget())


def own_link(channel: ArrayLike | None, schemes: Any, bank: fb.FilterBank) -> Explorer:
    """The link explorer with a choice of user. Without `schemes`, the built-in ones time themselves to `channel`."""
    drawn = fb.draw_channel(fb.PAPER_PROFILES, 64, views.SEED) if channel is None else channel
    taps, coverage = unwrap(drawn)
    h = wrap(check_channel(taps), coverage)
    if schemes is None:
        schemes = {one.label: replace(one, timing_offset=0 if channel is None else "auto") for one in _SCHEMES}
    elif not isinstance(schemes, Mapping):
        listed = list(schemes) if isinstance(schemes, Iterable) else [schemes]
        schemes = dict(zip(labels_of(listed), listed, strict=True))
    if not schemes:
        raise InputError("schemes is empty; give at least one")

    @lru_cache(maxsize=4)
    def frame(antennas: int) -> fb.Frame:
        return fb.Frame(bank, h[:antennas], views.SEED + 1, symbols=12)

    def view(antennas: int, **chosen: Any) -> View:
        return views.link_of(frame(antennas), **chosen)

    link, (antennas, users, _) = EXPLORERS["link"], h.shape
    sizes = [*(2**k for k in range(17) if users <= 2**k < antennas), antennas]
    own = [
        _menu("scheme", "Scheme", {str(label): scheme for label, scheme in schemes.items()}),
        _menu("user", "User", {str(user): user for user in range(users)}),
        _slider("antennas", "Antennas", sizes, antennas),
    ]
    shared = [control for control in link.controls if control.name in ("snr_db", "estimated")]
    return replace(link, controls=[*own, *shared], compute=view)
