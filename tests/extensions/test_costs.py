"""The operation counts that the paper does not give."""

import pytest

import fbmc_core as fb


def test_the_rivals_operation_counts_by_hand():
    bank, filters = fb.FilterBank(16, 4), 16 * 2 * 3
    design = fb.design_multiplications(bank, antennas=3, users=2, channel_taps=4)
    assert design["Fractional multi-tap"] == filters * (3 * 2 + 3 * 4 + 25)
    assert design["Frequency spreading"] == filters * 4 * (2 + 4)
    assert design["Single-tap&FSE"] == pytest.approx(filters * (2 + 4 + 4) + 32 * (16 * (3 + 5) + 125 / 3))
    assert fb.design_multiplications(bank, 3, 2, taps=4)["Fractional multi-tap"] == filters * (4 * 2 + 5 * 4 + 16)
    receive = fb.receive_multiplications(bank, antennas=3, users=2)
    assert receive["Fractional multi-tap"] == receive["Two-stage"]
    assert receive["Frequency spreading"] == 3 * 64 * 6 + 4 * filters + 32 * 7
    assert receive["Single-tap&FSE"] == 2 * (3 * 128 + filters) + 32 * 5


def test_stage1s_operation_counts_by_hand():
    bank, filters = fb.FilterBank(16, 4), 16 * 2 * 3
    receive = fb.receive_multiplications(bank, antennas=3, users=2)
    assert receive["High-rate"] == filters * 8 + 2 * 128
    assert receive["High-rate, overlap-save"] == (5 * 64 * 6 + 64 * 2 * 3) / 6 + 2 * 128
    assert fb.design_multiplications(bank, 3, 2)["High-rate, overlap-save"] == filters * (2 + 4 + 4 * 6)
