"""Gray-coded QAM."""

import numpy as np
import pytest

import fbmc_core as fb


@pytest.mark.parametrize("order", [4, 16, 64, 256])
def test_qam_is_gray_coded_with_power_two(order):
    width = int(np.log2(order))
    bits = (np.arange(order)[:, None] >> np.arange(width)) & 1
    points = fb.bits_to_qam(bits, order)[:, 0]
    assert np.mean(np.abs(points) ** 2) == pytest.approx(2)
    assert (fb.qam_to_bits(points[:, None] * 1.01, order) == bits).all()
    distance = np.abs(points[:, None] - points)
    i, k = np.nonzero(np.isclose(distance, distance[distance > 0].min()))
    assert (np.sum(bits[i] != bits[k], axis=1) == 1).all()
