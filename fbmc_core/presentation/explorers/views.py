"""What each explorer computes. Every channel is drawn with `SEED`, so the numbers can be reproduced by hand."""

from functools import lru_cache
from typing import Any

import numpy as np

import fbmc_core as fb

from ..._arrays import Array
from ...channel.band import covered, well_inside
from ...channel.coverage import unwrap
from ...simulation.schemes import design, label_of
from ..style import BLUE, CYCLE, GREEN, GREY, ORANGE, VERMILION, style_of
from .chart import INK, Series
from .explorer import View

SEED = 1
BANK = fb.FilterBank(256, 4)
M = BANK.subcarriers
SUBCARRIER = 128
ETU_USER = 2
ARRAY_SIZES = [2**k for k in range(1, 11)]
TRADE_OFF_SNRS = [0, 10, 20, 30, 40, 50, 60]
_TRADE_OFF: list[Any] = [
    fb.SingleTap(),
    fb.HighRate(),
    *(scheme(taps) for scheme in (fb.SingleTapPDP, fb.MultiTap, fb.TwoStage) for taps in (3, 5, 7)),
    *(fb.JointMMSE(taps) for taps in (1, 3, 5)),
    *(scheme(taps) for scheme in (fb.FractionalMultiTap, fb.SingleTapFSE) for taps in (3, 5, 7)),
    fb.FrequencySpreading(),
]


def _db(amplitude: Any) -> Array:
    return 20 * np.log10(np.maximum(np.abs(amplitude), 1e-15))


def prototype(overlap: int, shape: str) -> View:
    bank = fb.FilterBank(M, overlap, shape)
    time = np.arange(0, bank.pulse.size, 4)
    spectrum = np.fft.rfft(bank.pulse, 64 * M)[: 6 * 64 + 1]
    offsets, weights = fb.interference_weights(bank)
    near, rows = np.abs(offsets) <= 8, {"same subcarrier": 0, "next one": 1, "two away": 2}

    def by_subcarrier(values: Array) -> list[Series]:
        return [Series(offsets[near], values[m, near], CYCLE[m], label, "marked") for label, m in rows.items()]

    pulse = Series(time / M - overlap / 2, bank.pulse[time] * M**0.5, BLUE)
    band = Series(np.arange(spectrum.size) / 64, _db(spectrum / spectrum[0]), BLUE)
    series = [[pulse], [band], by_subcarrier(np.abs(weights.imag)), by_subcarrier(np.maximum(_db(weights.real), -140))]
    return View(series, {"SIR bound": fb.sir_bound_db(bank)})


@lru_cache(maxsize=8)
def _single_tap_sir(profile: str) -> list[float]:
    h = fb.draw_channel(profile, ARRAY_SIZES[-1], SEED)
    return [fb.link_powers(fb.SingleTap().design(BANK, h[:size]), h[:size]).sir_db[0] for size in ARRAY_SIZES]


def self_equalization(antennas: int, profile: str) -> View:
    h, q = fb.draw_channel(profile, antennas, SEED), fb.load_profile(profile).power
    combiner = fb.SingleTap().design(BANK, h, subcarrier=SUBCARRIER).coefficients[0, 0, :, 0]
    lags, curve, ceiling = np.arange(len(q)), _single_tap_sir(profile), fb.single_tap_ceiling_db(BANK, profile)
    sir = curve[ARRAY_SIZES.index(antennas)]
    taps = [
        Series(lags, _db(combiner @ h[:, 0]), VERMILION, "after combining", "marked"),
        Series(lags, _db(q), INK, "the profile q[l] itself", "dashed"),
    ]
    growth = [
        Series([1, 10], [ceiling] * 2, INK, "ceiling", "dashed"),
        Series(np.log2(ARRAY_SIZES), curve, VERMILION, "single-tap"),
        Series(np.log2(antennas), sir, VERMILION, kind="spot"),
    ]
    return View([taps, growth], {"SIR": sir, "Ceiling": ceiling})


def stage1(antennas: int, users: int, length: int, criterion: str) -> View:
    h = fb.draw_channel(["ETU"] * users, antennas, SEED)
    equalizer = fb.HighRate(length=length, criterion=criterion).design(BANK, h, snr_db=20)
    error = equalizer.cascade(h)[0]
    error[0, equalizer.delay] -= 1
    starts = np.arange(0, error.shape[1], 4)  # each point is the largest of four taps
    x = (starts - equalizer.delay) / M
    curves = {"from the user itself": (error[:1], BLUE), "from the other users": (error[1:], ORANGE)}
    series = [
        Series(x, np.maximum(_db(np.maximum.reduceat(np.linalg.norm(taps, axis=0), starts)), -160), color, label)
        for label, (taps, color) in reversed(curves.items())
        if len(taps)
    ]
    sir = fb.link_powers(equalizer, h, SUBCARRIER).sir_db[0]
    return View([series], {"SIR": sir, "Bound": fb.sir_bound_db(BANK)})


def stage2(method: str, decimation: int, taps: int, window: str) -> View:
    h = fb.draw_channel("ETU", 16, SEED)
    high = fb.HighRate().design(BANK, h)
    low = fb.TwoStage(taps, decimation, window=window, method=method).design(BANK, h, subcarrier=SUBCARRIER)
    offset, edge = np.linspace(-4.5, 4.5, 217), M / (2 * decimation)  # in subcarrier spacings

    def response(coefficients: Array, times: Array, offsets: Array) -> Array:
        return np.exp(-2j * np.pi * np.outer(SUBCARRIER + offsets, times) / M) @ coefficients.T

    def wanted(offsets: Any) -> Array:
        return response(high.coefficients[0], np.arange(M) - high.delay, np.array(offsets))

    scale = np.linalg.norm(wanted([0]))
    goal = wanted(offset)
    achieved = response(low.coefficients[0, 0], np.arange(taps) * decimation - low.delay, offset)
    repeated = wanted((offset + edge) % (2 * edge) - edge)
    shown = np.argmax(np.abs(wanted([0])))  # the strongest antenna

    def phase(values: Array) -> Array:
        return np.degrees(np.angle(values[:, shown] / wanted([0])[0, shown]))

    pulse = np.exp(-2j * np.pi * np.outer(offset, np.arange(BANK.pulse.size)) / M) @ BANK.pulse / BANK.pulse.sum()
    responses = [
        Series(offset, phase(repeated), ORANGE, "wanted band, repeated"),
        Series(offset, phase(goal), INK, "wanted", "dashed"),
        Series(offset, phase(achieved), BLUE, "achieved"),
    ]
    errors = [
        Series(offset, _db(pulse), GREY, "analysis filter"),
        Series(offset, _db(np.linalg.norm(achieved - goal, axis=1) / scale), BLUE, "achieved − wanted"),
    ]
    jump = float(_db(np.linalg.norm(wanted([edge]) - wanted([-edge])) / scale))
    sir, best = (fb.link_powers(equalizer, h, SUBCARRIER).sir_db[0] for equalizer in (low, high))
    return View([responses, errors], {"SIR": sir, "High-rate SIR": best, "Jump": jump})


@lru_cache(maxsize=4)
def _frame(antennas: int) -> fb.Frame:
    return fb.Frame(BANK, fb.draw_channel(fb.PAPER_PROFILES, antennas, SEED), SEED + 1, symbols=12)


def link(scheme: Any, snr_db: float, antennas: int, estimated: bool) -> View:
    return link_of(_frame(antennas), ETU_USER, scheme, snr_db, estimated, fb.PAPER_PROFILES)


def link_of(frame: fb.Frame, user: int, scheme: Any, snr_db: float, estimated: bool, profiles: Any = None) -> View:
    """One user's constellation and powers. Both keep to the subcarriers on which the channel is known."""
    true, size = frame.known(snr_db), frame.bank.subcarriers
    known = fb.estimate_channel(true, size, snr_db, SEED + 2) if estimated else true
    equalizer = design(scheme, frame.bank, known, snr_db=snr_db, profiles=profiles)
    rows = covered(unwrap(true)[1].band, size)
    points = fb.oqam_to_qam(frame.estimates(equalizer, snr_db)[user, rows, 4:8]).ravel() * 5**0.5
    p = fb.link_powers(equalizer, frame.h, SUBCARRIER if profiles else well_inside(rows, size))
    split = _db(np.sqrt(np.array([p.isi, p.ici, p.inter_user, p.noise(snr_db)])[:, user] / p.signal[user]))
    color = INK if isinstance(scheme, fb.HighRate) else style_of(label_of(scheme))["color"]
    bars = [Series(k, level, GREY if k == 3 else GREEN, kind="bars") for k, level in enumerate(split)]
    numbers = {"SINR": p.sinr_db(snr_db)[user], "SIR": p.sir_db[user]}
    return View([[Series(points.real, points.imag, color, kind="dots")], bars], numbers)


@lru_cache(maxsize=64)
def _trade_off_sinr(antennas: int, snr_db: float) -> Array:
    results = fb.sweep_sinr(_TRADE_OFF, antennas=antennas, snr_db=snr_db, trials=3, seed=SEED, progress=False)
    return results["sinr_db"].sel(user=ETU_USER).values.ravel()


def trade_off(antennas: int, snr_db: float, work: str) -> View:
    count = fb.design_multiplications if work == "design" else fb.receive_multiplications
    sinr = _trade_off_sinr(antennas, snr_db)
    families: dict[str, list[tuple[float, float]]] = {}
    for scheme, value in zip(_TRADE_OFF, sinr, strict=True):
        family, costs = scheme.label.split(",")[0], count(BANK, antennas, 8, getattr(scheme, "taps", 1))
        for name in ["High-rate, overlap-save"] if family == "High-rate" else [family, f"{family}, FFT form"]:
            if name in costs:
                families.setdefault(name, []).append((np.log10(costs[name]), value))
    series = []
    for name, points in families.items():
        color = INK if name.startswith("High-rate") else style_of(name)["color"]
        slow = f"{name}, FFT form" in families
        kind = "dashed" if slow else "spot" if len(points) == 1 else "marked"
        x, y = np.transpose(points)
        series.append(Series(x, y, color, f"{name}, as in the paper" if slow else name, kind))
        series += [Series(x, y, color, kind="marks")] if slow else []
    named = {scheme.label: value for scheme, value in zip(_TRADE_OFF, sinr, strict=True)}
    shown = ("Single-tap", "Multi-tap, 5 taps", "Two-stage, 5 taps", "Fractional multi-tap, 5 taps")
    return View([series], {label: named[label] for label in (*shown, "Frequency spreading", "High-rate")})
