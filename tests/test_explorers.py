import pytest

from fbmc_core.presentation.explorers import EXPLORERS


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
