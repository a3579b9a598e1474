import numpy as np
import pytest

import fbmc_core as fb
from fbmc_core.presentation.explorers import EXPLORERS, explore, lessons, own_link, views


@pytest.mark.parametrize("name", EXPLORERS)
def test_every_live_control_changes_the_picture_and_not_the_axes(name):
    explorer = EXPLORERS[name]
    box, output = explorer.widget().children
    start = output.value
    for control in box.children:
        default = control.value
        control.index = (control.index + 1) % len(control.options)
        assert output.value != start
        assert all(chart.frame() in output.value for chart in explorer.charts)
        control.value = default
        assert output.value == start


def test_an_impossible_combination_is_one_sentence():
    box, output = EXPLORERS["stage1"].widget().children
    box.children[0].value = "4"
    assert (
        "ZF cannot separate 8 users with 4 antennas: use at least 8 antennas, or the MMSE criterion.<" in output.value
    )


def test_the_link_explorer_takes_a_readers_channel_and_scheme():
    class Mine:
        def design(self, bank, h, snr_db):
            return fb.MultiTap(3, criterion="mmse").design(bank, h, snr_db=snr_db)

    bank, h = fb.FilterBank(64), fb.draw_channel(["EPA", "PedA", "EVA"], 6, 0)
    box, output = own_link(h, [Mine(), fb.TwoStage()], bank).widget().children
    assert [control.options for control in box.children[:3]] == [
        ("Mine", "Two-stage, 5 taps"),
        ("0", "1", "2"),
        ("4", "6"),
    ]
    box.children[1].value = "2"
    assert f"SINR: <b>{fb.link_powers(Mine().design(bank, h, 20), h, 0).sinr_db(20)[2]:.1f}</b>" in output.value
    with pytest.raises(fb.InputError, match="only the explorer 'link'"):
        explore("stage1", channel=h)


def test_the_lessons_agree_with_the_package():
    bank = fb.FilterBank()
    assert lessons.lattice(10, 0).numbers["SIR"] == pytest.approx(-20 * np.log10(np.tan(np.radians(10))), abs=0.01)
    channels = fb.draw_channel("ETU", 8 * 16, 1).reshape(8, 16, 1, -1)
    for scheme, options in ((fb.TwoStage(method="method-1"), (128, False)), (fb.TwoStage(), (64, True))):
        exact = fb.sweep_sinr([scheme], fb.Scenario(bank=bank, channels=channels), subcarrier=128).sir_db.item()
        assert lessons.causes(True, True, True, *options).numbers["SIR"] == pytest.approx(exact, abs=0.3)


def test_the_trade_off_charges_stage_1_by_overlap_save_and_has_joint_mmse_with_one_tap():
    for work, count in {"design": fb.design_multiplications, "receive": fb.receive_multiplications}.items():
        drawn = {series.label: series for series in views.trade_off(16, 40, work).series[0]}
        name = "High-rate, overlap-save"
        assert 10 ** drawn[name].x == pytest.approx([count(views.BANK, 16, 8)[name]])
        assert 10 ** drawn["Joint MMSE"].x[0] == pytest.approx(count(views.BANK, 16, 8, taps=1)["Joint MMSE"])
    exact = fb.sweep_sinr([fb.HighRate(), fb.JointMMSE(1)], antennas=16, snr_db=40, trials=3, seed=views.SEED)
    assert [drawn[name].y[0], drawn["Joint MMSE"].y[0]] == pytest.approx(exact.sinr_db.sel(user=2).values.ravel())
