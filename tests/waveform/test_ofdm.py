"""The CP-OFDM waveform."""

import literal
import numpy as np
from numpy.testing import assert_allclose

import fbmc_core as fb


def test_ofdm_turns_convolution_into_a_product(rng):
    symbols, h = literal.random_channel(rng, 1, 16, 3)[0], rng.normal(size=5)
    y = np.convolve(fb.ofdm_modulate(symbols, 4), h)
    assert_allclose(fb.ofdm_demodulate(y, 16, 4, 3), np.fft.fft(h, 16)[:, None] * symbols, atol=1e-10)
