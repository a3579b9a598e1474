"""Fitting taps to a frequency response."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import GAINS, QUIET, response, sinr, smooth_taps

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal


@QUIET
def test_few_bins_and_a_path_before_time_zero():
    flat = GAINS[..., :1]
    h = fb.as_channel(flat * np.exp(2j * np.pi * 0.6 * np.arange(-15, 15) / 30), domain="frequency-centred")
    assert_allclose(sinr(h), sinr(flat), atol=0.01)


def test_a_path_between_two_taps_leaves_no_fade_at_the_band_edge():
    flat = GAINS[..., :1]
    h = fb.as_channel(flat * np.exp(-2j * np.pi * np.outer([0.5, 0.2], np.fft.fftfreq(256))), domain="frequency")
    assert_allclose(sinr(h, None)[1], sinr(flat, None)[1], atol=0.1)


def test_a_line_of_sight_beside_guard_bands_stays_flat():
    flat, bins = GAINS[..., :1], np.arange(-75, 75)
    h = fb.as_channel(flat * np.exp(-2j * np.pi * np.outer([3.4, 2.7], bins / 256)), frequencies=bins * 30e3)
    assert_allclose(sinr(h), sinr(flat), atol=0.01)


def test_a_filters_roll_off_is_no_fade():
    frequencies = np.arange(-128, 128) / 256
    edge = np.cos(np.pi / 2 * np.clip((np.abs(frequencies) - 0.3) / 0.1, 0, 1)) ** 2
    h = fb.as_channel(np.round(edge, 12) * response(frequencies), domain="frequency-centred")
    assert_allclose(sinr(h, snr_db=30)[1], sinr(smooth_taps(), snr_db=30)[1], atol=0.3)


def test_slight_noise_adds_neither_taps_nor_delay():
    h = complex_normal(1, (16, 2, 6))
    read = fb.as_channel(fb.add_noise(np.fft.fft(h, 256), 60, 0), domain="frequency")
    assert read.shape == h.shape
    assert_allclose(read, h, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_noise_of_an_antenna_in_a_fade_is_not_taken_for_echoes(seed):
    bins, gains = np.arange(-75, 75), np.r_[0.03, np.ones(15)][:, None, None] * GAINS[:, :1, :2]
    noisy = fb.add_noise(gains @ np.exp(-2j * np.pi * np.outer([0.4, 1.3], bins / 256)), 30, seed)
    assert fb.as_channel(noisy, frequencies=bins * 30e3).shape[2] < 32
