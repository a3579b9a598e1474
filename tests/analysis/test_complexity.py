"""The paper's operation counts."""

import fbmc_core as fb


def test_operation_counts_by_hand():
    counts = fb.design_multiplications(fb.FilterBank(16, 4), antennas=3, users=2, taps=5, decimation=4)
    assert [counts[name] for name in ("Single-tap", "Single-tap&PDP", "Multi-tap", "Two-stage")] == [
        16 * 4 * 3,
        16 * 2 * (2 * 3 + 16 * 4 + 5 * 16),
        5 * 16 * 2 * 3 * (2 + 5),
        16 * 2 * 3 * (16 * 64 + 5 * (64 + 4 * 5)) / 4 + 16 * 4 * 3,
    ]
    assert fb.receive_multiplications(fb.FilterBank(16, 4), 3, 2)["Two-stage"] == 2 * 3 * (64 + 64) + 16 * 2 * 3 * 5
