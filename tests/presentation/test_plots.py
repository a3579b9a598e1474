"""The plot helpers, and the styles that they give to curves."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from setups import NO_SCREEN, sweep

import fbmc_core as fb
from fbmc_core.presentation import finish, panels, plot_sweep, style_of, verbatim

pytestmark = NO_SCREEN


def drawn(results, titles=("",), **options):
    figure, (ax, *_) = panels("Antennas", "SINR", titles)
    plot_sweep(ax, results, **options)
    finish(figure)
    figure.canvas.draw()
    return figure, ax


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def test_each_curve_has_its_own_points_interval_and_label():
    figure, ax = drawn(sweep("Two-stage, 5 taps", "Single-tap"))
    assert_array_equal(
        [line.get_xydata() for line in ax.lines], [[[16, 10], [32, 20], [64, 30]], [[16, 11], [32, 21], [64, 31]]]
    )
    assert_array_equal(ax.collections[0].get_segments()[0], [[16, 9], [16, 12]])
    assert legend(figure) == [line.get_label() for line in ax.lines] == ["Two-stage, 5 taps", "Single-tap"]
    assert [line.get_color() for line in ax.lines] == [style_of(label)["color"] for label in legend(figure)]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["16", "32", "64"] and ax.get_xscale() == "log"


def test_panels_label_their_outer_edges():
    _, axes = panels("x", "y", ["a", "b", "c"])
    assert [(ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) for ax in axes] == [
        ("a", "", "y"),
        ("b", "x", ""),
        ("c", "x", "y"),
    ]


@pytest.mark.parametrize("name", ["sir_db", None])
def test_a_data_array_is_drawn(name):
    _, ax = drawn(sweep("A").sinr_db.rename(name))
    assert_allclose(ax.lines[0].get_ydata(), [10, 20, 30])


def test_what_cannot_be_drawn_is_named():
    with pytest.raises(fb.InputError, match="Did you mean 'sinr_db'"):
        drawn(sweep("A"), variable="sinr")
    with pytest.raises(fb.InputError, match="select until"):
        drawn(sweep("A").expand_dims(snr_db=[0, 1]))


def test_own_schemes_and_settings_are_told_apart():
    own = ["Mine", "RZF", "MRC", "ZF", "A", "B", "C", "D", "E"]
    assert len({str(style_of(label)) for label in own[:4]}) == 4
    assert len({line.get_color() for line in drawn(sweep(*own))[1].lines}) == len(own)
    _, ax = drawn(sweep("Two-stage, 5 taps", "Two-stage, 5 taps, MMSE", "Two-stage, 5 taps, causal"))
    assert len({line.get_marker() for line in ax.lines}) == 3 and len({line.get_color() for line in ax.lines}) == 1


def test_a_label_keeps_its_style_in_every_panel():
    _, (left, right) = panels("x", "y", ["a", "b"])
    plot_sweep(left, sweep(*"ABCDEF"))
    plot_sweep(right, sweep(*"FEDCBA"))
    assert [line.get_color() for line in left.lines] == [line.get_color() for line in right.lines][::-1]


def test_names_stay_text():
    labels = ["_mine", r"cost $\nonsense$", "$L_g = 2M$"]
    figure, ax = drawn(sweep(*labels), [verbatim("$5 or $6")])
    assert legend(figure) == labels and ax.get_title() == r"\$5 or \$6"
    assert [text.get_parse_math() for text in figure.legends[0].texts] == [True, False, True]
