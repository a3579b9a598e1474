"""What the tour's explorer computes: one user's received symbols, by antennas and tap spacing."""

from functools import lru_cache

import numpy as np

import fbmc_core as fb

from ..style import BLUE, VERMILION
from .chart import Series
from .explorer import View
from .views import BANK, ETU_USER, SEED

ANTENNAS = (10, 16, 32, 64, 128, 256)
SNR_DB = 30
_GRID = np.sqrt(21)  # puts 64-QAM's real symbols of unit power on ±1, ±3, ±5, ±7
_SHOWN = slice(4, 8)  # symbols with all their neighbours


@lru_cache(maxsize=len(ANTENNAS))
def _frame(antennas: int) -> fb.Frame:
    """A larger array holds the antennas of the smaller ones."""
    h = fb.draw_channel(fb.PAPER_PROFILES, max(ANTENNAS), SEED)
    return fb.Frame(BANK, h[:antennas], SEED + 1, symbols=12, order=64)


def received_symbols(antennas: int, spacing: int | None) -> View:
    """Five taps of two-stage that are `spacing` samples apart, or a single tap for None."""
    frame = _frame(antennas)
    scheme = fb.TwoStage(5, spacing) if spacing else fb.SingleTap()
    equalizer = scheme.design(BANK, frame.h)
    estimates = frame.estimates(equalizer, SNR_DB)

    received = _GRID * fb.oqam_to_qam(estimates[ETU_USER, :, _SHOWN]).ravel()
    sent = _GRID * fb.oqam_to_qam(frame.sent[ETU_USER, :, _SHOWN]).ravel()
    color = BLUE if spacing else VERMILION
    clouds = [[Series(points.real, points.imag, color, kind="dots")] for points in (received, received - sent)]
    sinr_db = fb.link_powers(equalizer, frame.h).sinr_db(SNR_DB)[ETU_USER]
    return View(clouds, {"SINR": sinr_db})
