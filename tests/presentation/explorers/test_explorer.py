"""The live explorers and their controls."""

import pytest

import fbmc_core as fb
from fbmc_core.presentation.explorers import EXPLORERS, explore, own_link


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
