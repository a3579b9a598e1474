"""The plot helpers, and the record by which nbval compares figures."""

import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import fbmc_core as fb
from fbmc_core.command import chapters
from fbmc_core.presentation import finish, panels, plot_sweep, print_table, style_of, verbatim
from fbmc_core.presentation.figure_data import describe, differences

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


@pytest.fixture(autouse=True)
def closed_afterwards():
    yield
    plt.close("all")


def sweep(*labels):
    values = xr.DataArray(
        [[30.0 + k, 10 + k, 20 + k] for k in range(len(labels))], {"scheme": list(labels), "antennas": [64, 16, 32]}
    )
    return xr.Dataset({"sinr_db": values, "sinr_db_low": values - 1, "sinr_db_high": values + 2})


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


def test_tables(capsys):
    print_table(sweep("A", "Bb").sinr_db - 10.04, title="T")
    assert (
        capsys.readouterr().out
        == "T\nantennas    64   16    32\nA         20.0  0.0  10.0\nBb        21.0  1.0  11.0\n"
    )


def test_a_row_may_mix_text_and_numbers(capsys):
    print_table({"a": ["none", 1.234]})
    assert capsys.readouterr().out == "a  none  1.2\n"


def picture(gain=1.0, spike=0.0, cell=0.0, bar=2.0, dot=0.5, floor=-300.0, labels=("a", "b"), top=40, ylabel="y"):
    figure, (curves, heat, rest) = panels("x", [ylabel, "row", "size"], ["one", "two", "three"])
    curves.plot([0, 1, 2], gain * np.array([10, 20, 30]), label=labels[0])
    curves.plot(np.linspace(0, 2, 5000), 5 + spike * (np.arange(5000) == 1234), label=labels[1])
    curves.plot([0, 1], [floor, floor])
    curves.set_ylim(0, top)
    values = np.eye(300)
    values[7, 200] = cell
    heat.imshow(values)
    rest.bar([0, 1], [3, bar])
    rest.scatter([dot], [1])
    rest.fill([0, 1, 1], [0, 0, 1])
    finish(figure)
    return describe(figure)


@pytest.mark.parametrize(
    "change",
    [
        {"gain": 1.03},
        {"spike": 1},
        {"cell": 0.1},
        {"bar": 2.06},
        {"dot": 0.52},
        {"labels": "ba"},
        {"top": 41},
        {"ylabel": "z"},
    ],
    ids=str,
)
def test_the_record_tells_wrong_figures(change):
    assert list(differences(picture(), picture(**change)))


def test_the_record_ignores_rounding():
    assert list(differences(picture(), picture(gain=1 + 1e-6, cell=1e-15, floor=-312.0))) == []


CELL = """
import numpy as np
from fbmc_core.presentation import finish, panels
fig, (left, right) = panels("x", ["y", "row"], ["", ""])
left.plot([10, 20], label="first")
left.plot([5, 6], label="second")
right.pcolormesh(np.tri(4))
finish(fig)
"""


def test_nbval_fails_on_a_wrong_curve_a_wrong_heat_map_and_swapped_labels(tmp_path):
    path = tmp_path / "right.ipynb"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)], metadata=kernel), path)
    book = chapters.execute([path], tmp_path / "cache")[path]
    sources = {
        "right": CELL.replace("20]", "20.00001]"),
        "curve": CELL.replace("[10, 20]", "[10.3, 20.6]"),
        "heat": CELL.replace("tri(4)", "tri(4).T"),
        "labels": CELL.replace("first", "?").replace("second", "first").replace("?", "second"),
    }
    for name, source in sources.items():
        book.cells[0].source = source
        nbformat.write(book, tmp_path / f"{name}.ipynb")
    shutil.copy(chapters.book_root() / "book/conftest.py", tmp_path)
    report = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "-rA"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    assert "3 failed, 1 passed" in report and "PASSED right.ipynb" in report
    assert "y limits" in report and "values: moved" in report and "first became second" in report
