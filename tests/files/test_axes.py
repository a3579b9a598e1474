"""Naming axes, and selecting along them."""

import numpy as np
from setups import H

import fbmc_core as fb


def test_axes_and_selections():
    assert (fb.as_channel(H.reshape(2, 3, 1, 3, 47), axes="antennas,antennas,users,taps") == H).all()
    assert (fb.as_channel(H, select="antennas=1:5, users=2,0") == H[1:5, [2, 0]]).all()
    assert (fb.as_channel(H, select="antennas=::2 users=-1 taps=:20") == H[::2, -1:, :20]).all()
    assert (fb.as_channel(np.tile(H, (1, 100, 1)), select="users=0:3") == H).all()
