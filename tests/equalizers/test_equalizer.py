"""The polyphase receiver, against the direct one."""

import literal
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from setups import BANK_16 as BANK

import fbmc_core as fb


@given(st.sampled_from([8, 4, 2, 1]), st.integers(1, 9), st.integers(-3, 12), st.integers(1, 6))
def test_polyphase_receiver_equals_the_direct_one(D, taps, delay, symbols):
    rng = np.random.default_rng(0)
    w = literal.random_channel(rng, 32, 3, taps).reshape(16, 2, 3, taps)
    y = literal.random_channel(rng, 1, 3, BANK.samples(symbols) + 5)[0]
    received = fb.Equalizer(BANK, w, D, delay * D).receive(y, symbols)
    assert_allclose(received, literal.receive(BANK, w, D, delay * D, y, symbols), atol=1e-10)


def test_receiver_across_its_blocks(rng):
    bank = fb.FilterBank(4, 2)
    w, y = literal.random_channel(rng, 4, 70, 3)[:, None], literal.random_channel(rng, 1, 70, 600)[0]
    assert_allclose(fb.Equalizer(bank, w, 1, 2).receive(y, 290), literal.receive(bank, w, 1, 2, y, 290), atol=1e-10)
