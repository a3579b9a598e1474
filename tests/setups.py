"""Banks, channels, marks and helpers that several test files start from."""

import subprocess
import time
from contextlib import contextmanager

import literal
import nbformat
import numpy as np
import pytest
import xarray as xr

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal

# A small link, on which the literal equations are quick.
BANK_16 = fb.FilterBank(16, 4)
SMALL_H = literal.random_channel(np.random.default_rng(1), 5, 2, 4)
CRITERIA = pytest.mark.parametrize(("criterion", "regularizer"), [("zf", 0), ("mmse", 0.1)])
SCHEMES = [fb.SingleTap, fb.SingleTapPDP, fb.MultiTap, fb.TwoStage, fb.HighRate]
RIVALS = [fb.FractionalMultiTap, fb.FrequencySpreading, fb.SingleTapFSE]
TIMINGS = pytest.mark.parametrize("timing", [0, 2, -3])
RIVALS_BY_NAME = {
    "fractional-multi-tap": fb.FractionalMultiTap,
    "frequency-spreading": fb.FrequencySpreading,
    "single-tap-fse": fb.SingleTapFSE,
}

# Channels to read from files: as taps, and as paths with fractional delays.
H = fb.draw_channel(["EVA", "PedA", "ETU"], 6, 0)
QUIET = pytest.mark.filterwarnings("error:(?!time 0 of the response):fbmc_core.InputWarning")
BANK, RATE = fb.FilterBank(), 7.68e6
GAINS = complex_normal(0, (16, 2, 4)) * np.sqrt([0.5, 0.3, 0.15, 0.05])
DELAYS = np.array([[-0.7, 0.4, 6.2, 20.5], [0.2, 2.5, 3.1, 14.9]])  # in samples


def sinr(h, subcarrier=37, snr_db=40, bank=BANK, timing="auto"):
    schemes = [kind(timing_offset=timing) for kind in (fb.SingleTap, fb.TwoStage)]
    return np.array([fb.link_powers(s.design(bank, h), h, subcarrier).sinr_db(snr_db) for s in schemes])


def response(frequencies):
    return np.einsum("rup,upf->ruf", GAINS, np.exp(-2j * np.pi * DELAYS[..., None] * frequencies))


def smooth_taps():
    """The same paths through a filter that is flat up to 0.4 of the sample rate."""
    distance = DELAYS[..., None] - np.arange(-40, 70)
    return np.einsum("rup,upl->rul", GAINS, np.sinc(distance) * np.exp(-((distance / 12) ** 2)))


def sampled(gains, delays):
    """The rule in the manual, for delays in samples that broadcast to the gains."""
    delays = np.broadcast_to(delays, gains.shape)
    delays = delays - delays.min(axis=(0, 2), keepdims=True)
    lags = np.arange(-4, np.ceil(delays.max() + 10 / np.pi) + 1)
    return (gains[..., None] * np.sinc(delays[..., None] - lags)).sum(axis=2)


# A quick figure run, and a notebook with one picture.
QUICK = ("sir-vs-taps", "-p", "trials", "1", "-p", "taps", "3", "-p", "antennas", "4")
PLOT = (
    "import sys\nfrom fbmc_core.presentation import finish, panels\nprint(sys.executable)\nfinish(panels('x', 'y')[0])"
)


def write_plot(path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(PLOT)], metadata=kernel), path)
    return path


def pictures(book):
    return sum("image/png" in output.get("data", {}) for cell in book.cells for output in cell.get("outputs", []))


# Things that were made for another rate, bank or channel.
FAST = 30.72e6
BANK_512 = fb.FilterBank(512)
STRICT = pytest.mark.filterwarnings("error::fbmc_core.InputWarning")
FRAME_H = fb.draw_channel(["ETU", "EVA"], 4, 0)
FRAME = fb.Frame(fb.FilterBank(128), FRAME_H, 0, symbols=4)

# Results to draw.
NO_SCREEN = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


def sweep(*labels):
    values = xr.DataArray(
        [[30.0 + k, 10 + k, 20 + k] for k in range(len(labels))], {"scheme": list(labels), "antennas": [64, 16, 32]}
    )
    return xr.Dataset({"sinr_db": values, "sinr_db_low": values - 1, "sinr_db_high": values + 2})


# A reader's delay profile.
PLAIN = "delay_ns,power_db\n0,0\n310,-1.5\n1090,-7\n"

# Guard bands and preambles.
BANK_32 = fb.FilterBank(32)
ACTIVE = np.arange(-9, 10) % 32
LTE = np.arange(-75, 75) % 256
OFDM = fb.CPOFDM(8)


def db(power):
    return 10 * np.log10(power)


def flat_channel(antennas, users=2, taps=5, seed=0):
    """As the estimator expects it: all taps equally strong."""
    return complex_normal(seed, (antennas, users, taps)) / taps**0.5


# Small runs, a reader's own module, and processes.
SMALL = fb.Scenario(bank=fb.FilterBank(32), profiles=["EPA", "PedA"])
HEAD = """
import abc, collections, dataclasses, enum, functools, logging, pathlib, re, threading, types, typing
import numpy as np
import fbmc_core as fb
def inner(): return VALUE
"""
MODULES = {
    "direct": "def trial(rng):\n    return {value}",
    "class": "class Own:\n    def __call__(self, rng):\n        return {value}\ntrial = Own()",
    "cached": "import functools\n@functools.cache\ndef gain():\n    return {value}\ndef trial(rng):\n    return gain()",
    "helper": "import {name}_helper as helper\ndef trial(rng):\n    return helper.gain()",
    "late import": "def trial(rng):\n    from {name}_helper import gain\n    return gain()",
    "unpicklable": "import threading\nlock = threading.Lock()\ndef trial(rng):\n    with lock:\n        return {value}",
}


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return met


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **{"stderr": subprocess.DEVNULL} | options) as process:
        try:
            yield process
        finally:
            process.kill()


# A set of realisations.
SET = np.array([fb.draw_channel(["EPA", "PedA"], 12, seed) for seed in range(11)])


def pooled(scheme, channels, snr_db, subcarrier=None):
    each = [fb.link_powers(scheme.design(BANK_32, h, snr_db=snr_db), h, subcarrier) for h in channels]
    return 10 * np.log10(sum(p.signal for p in each) / sum(p.interference + p.noise(snr_db) for p in each))


# Two short delay profiles.
Q, OTHER = np.array([0.5, 0.3, 0.15, 0.05]), np.array([0.2, 0.7, 0.1])

# Banks with every kind of pulse.
M = 128
TIME = np.arange(3 * M) / M - 1.5
BANKS = {
    f"{name} {overlap}": fb.FilterBank(M, overlap, name) for name in ("phydyas", "hermite") for overlap in (2, 3, 4, 8)
}
BANKS["own, far from orthogonal"] = fb.FilterBank(M, 3, np.exp(-4 * TIME**2))
BANKS["M/2 odd"] = fb.FilterBank(126)
PROFILES = ["ETU", "PedA", "EVA"]
