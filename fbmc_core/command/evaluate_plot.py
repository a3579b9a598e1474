"""`fbmc evaluate --plot`: how the users' SINR is distributed, and the delay profile that was read."""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from .._arrays import Array
from .._errors import InputError
from ..presentation.plots import add_legend, panels
from ..presentation.style import BLACK, GREY, style_of
from ..running.folders import atomic
from ..simulation.sets import measured_profiles

_FORMATS = (".png", ".pdf", ".svg")


def check_plot_file(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS or path.is_dir():
        raise InputError(f"--plot takes a file that ends in {', '.join(_FORMATS)}; not {path}")
    parent = next(folder for folder in path.absolute().parents if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"--plot {path} cannot be written: {parent} is not a folder that you may write to")


def plot_evaluation(path: Path, sinr_db: dict[str, Array], levels: list[float], channels: Array, timing: float) -> None:
    """`sinr_db` holds ``(realisations, SNRs, users)`` for each scheme's label."""
    titles = [*(f"γ = {level:g} dB" for level in levels), "Delay profile, as read"]
    figure, (*axes, last) = panels("", ["Share of users below it"] * len(levels) + ["Power (dB)"], titles)
    for index, ax in enumerate(axes):
        for label, values in sinr_db.items():
            ordered = np.sort(values[:, index], axis=None)
            shares = np.arange(len(ordered) + 1) / len(ordered)
            style = style_of(label) | {"drawstyle": "steps-post", "markevery": 0.2}
            ax.plot(np.append(ordered[0], ordered), shares, label=label, **style)
        ax.set_xlabel("SINR (dB)")
    power = np.array([profile.power for profile in measured_profiles(channels)])
    for curves, style in ((power, {"color": GREY, "linewidth": 0.5}), (power.mean(axis=0)[None], {"color": BLACK})):
        last.plot(10 * np.log10(np.maximum(curves.T, 1e-30)), marker="." if power.shape[1] == 1 else "", **style)
    last.lines[0].set_label("Each user's profile")
    last.lines[-1].set_label("Their mean")
    last.axvline(timing, color=BLACK, linestyle="--", linewidth=1, label="Receiver's timing")
    last.set(xlabel="Tap", ylim=(-60, 3))
    add_legend(figure, columns=3)
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=200, bbox_inches="tight")
    plt.close(figure)
