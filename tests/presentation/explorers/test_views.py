"""The explorers' numbers, against the package's."""

import pytest

import fbmc_core as fb
from fbmc_core.presentation.explorers import views


def test_the_trade_off_charges_stage_1_by_overlap_save_and_has_joint_mmse_with_one_tap():
    for work, count in {"design": fb.design_multiplications, "receive": fb.receive_multiplications}.items():
        drawn = {series.label: series for series in views.trade_off(16, 40, work).series[0]}
        name = "High-rate, overlap-save"
        assert 10 ** drawn[name].x == pytest.approx([count(views.BANK, 16, 8)[name]])
        assert 10 ** drawn["Joint MMSE"].x[0] == pytest.approx(count(views.BANK, 16, 8, taps=1)["Joint MMSE"])
    exact = fb.sweep_sinr([fb.HighRate(), fb.JointMMSE(1)], antennas=16, snr_db=40, trials=3, seed=views.SEED)
    assert [drawn[name].y[0], drawn["Joint MMSE"].y[0]] == pytest.approx(exact.sinr_db.sel(user=2).values.ravel())
