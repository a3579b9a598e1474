"""What the explorers of the lattice, of R1 to R3 and of Appendix B compute."""

from functools import cache

import numpy as np

import fbmc_core as fb

from ..._arrays import Array
from ...waveform.transmux import complex_responses
from ..style import BLUE, GREY, ORANGE, VERMILION
from .chart import INK, Series
from .explorer import View
from .views import BANK, SEED, SUBCARRIER, M

_X = np.arange(-8, 8, 1 / 32) + 1 / 64  # frequency, in spacings from the subcarrier
_TAPS = 5


def _power_db(power: Array) -> Array:
    return 10 * np.log10(np.maximum(power, 1e-30))


def lattice(degrees: float, delay: int) -> View:
    offsets, (weights,) = complex_responses(BANK, np.array([delay]), np.exp([[1j * np.radians(degrees)]]))
    wanted, total = weights[0, offsets == 0].real.item() ** 2, np.sum(weights.real**2)
    n, m = (grid.ravel() for grid in np.meshgrid(np.arange(-4, 5), np.arange(-2, 3)))
    shown, centre = weights[m, n - offsets[0]], (m == 0) & (n == 0)

    def discs(values: Array, color: str, label: str) -> list[Series]:
        size = np.sqrt(np.abs(values))
        own = Series(0, 0, BLUE, "the wanted symbol", "discs", size[centre])
        return [own, Series(n[~centre], m[~centre], color, label, "discs", size[~centre])]

    series = [discs(shown.real, VERMILION, "interference"), discs(shown.imag, GREY, "harmless")]
    return View(series, {"SIR": float(_power_db(wanted / (total - wanted)))})


def _response(taps: Array, first: int, offsets: Array) -> Array:
    return taps @ np.exp(-2j * np.pi * np.outer(first + np.arange(taps.shape[-1]), offsets) / M)


@cache
def _stage1() -> tuple[Array, Array, Array]:
    """Stage 1's taps and response, and the channel's response, for eight draws of one ETU user at 16 antennas."""
    channels = fb.draw_channel("ETU", 8 * 16, SEED).reshape(8, 16, 1, -1)
    g = np.array([fb.HighRate().design(BANK, h).coefficients[0] for h in channels])
    return g, _response(g, -M // 2, SUBCARRIER + _X), _response(channels[:, :, 0], 0, SUBCARRIER + _X)


def causes(leakage: bool, truncation: bool, jump: bool, decimation: int, least_squares: bool) -> View:
    """The model of the chapter on the three causes, in which each can be switched off."""
    (g, wanted, channel), edge = _stage1(), M / (2 * decimation)
    pulse = np.abs(_response(BANK.pulse, 0, _X)) ** 2
    in_band, inside = pulse * (np.abs(_X) < 1), np.abs(_X) < edge
    if not jump:  # trade the slope for a sine that varies as much within the band
        sine = np.sin(np.pi * _X) * np.sqrt(_X**2 @ in_band / (np.sin(np.pi * _X) ** 2 @ in_band))
        slope = np.diff(_response(g, -M // 2, SUBCARRIER + np.array([-edge, edge]))) / (2 * edge)
        wanted = wanted + slope * (sine - _X)
    weight, count = pulse if leakage else in_band, _TAPS if truncation else inside.sum()
    basis = np.exp(-1j * np.pi * np.outer(np.arange(count) - count // 2, _X) / edge)
    root = np.sqrt(weight) if least_squares else inside
    achieved = (wanted * root) @ np.linalg.pinv(basis * root) @ basis
    error = np.mean(np.abs(np.sum((achieved - wanted) * channel, axis=1)) ** 2, axis=0) * weight

    near = np.abs(_X) < 3
    phases = (
        np.degrees(np.angle(np.sum(one[0] * channel[0, :, len(_X) // 2, None], axis=0))) for one in (wanted, achieved)
    )
    responses = [
        Series(_X[near], phase[near], color, label, kind)
        for phase, (color, label, kind) in zip(
            phases, ((INK, "wanted", "dashed"), (BLUE, "achieved", "line")), strict=True
        )
    ]
    errors = [
        Series(_X[near], _power_db(weight / pulse.max())[near], GREY, "analysis filter"),
        Series(_X[near], _power_db(error / pulse.max())[near], VERMILION, "error that it lets through"),
    ]
    bound = fb.sir_bound_db(BANK)
    return View(
        [responses, errors], {"SIR": float(-_power_db(error.sum() / pulse.sum() + 10 ** (-bound / 10))), "Bound": bound}
    )


@cache
def _errors(profile: str, antennas: int) -> Array:
    """Draws of Stage 1's error at its first lags, ``(draws, taps − 1)``."""
    channels = fb.draw_channel(profile, 300 * antennas, SEED).reshape(300, antennas, 1, -1)
    return np.array([fb.HighRate().design(BANK, h).cascade(h)[0, 0, : h.shape[2] - 1] for h in channels])


def appendix_b(profile: str, antennas: int, draws: int) -> View:
    psi = _errors(profile, antennas)[:draws]
    lags, row = np.arange(psi.shape[1]), 12
    printed, exact = (fb.error_statistics(profile, M, antennas, form=form)[0] for form in ("printed", "exact"))
    forms = [
        (printed[np.ix_(lags, lags)], ORANGE, "printed, in magnitude", "line"),
        (exact[np.ix_(lags, lags)], INK, "exact", "dashed"),
        (psi.T @ psi.conj() / draws, BLUE, "simulated", "dots"),
    ]
    variances = [Series(lags, _power_db(np.abs(matrix.diagonal())), *look) for matrix, *look in forms]
    across = [Series(lags, _power_db(np.abs(matrix[row])), *look) for matrix, *look in forms]
    names = ("All variances, printed", "exact", "simulated")
    totals = {name: float(_power_db(np.abs(form[0].diagonal()).sum())) for name, form in zip(names, forms, strict=True)}
    return View([variances, across], totals)
