"""The record by which nbval compares figures."""

import shutil
import subprocess
import sys

import nbformat
import numpy as np
import pytest
from setups import NO_SCREEN

from fbmc_core.command import chapters
from fbmc_core.presentation import finish, panels
from fbmc_core.presentation.figure_data import describe, differences

pytestmark = NO_SCREEN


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


@pytest.mark.runs
def test_nbval_fails_on_a_wrong_curve_a_wrong_heat_map_and_swapped_labels(tmp_path):
    path = tmp_path / "plots.ipynb"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)], metadata=kernel), path)
    book = chapters.execute([path], tmp_path / "cache")[path]
    sources = [
        CELL.replace("20]", "20.00001]"),  # within the tolerance
        CELL.replace("[10, 20]", "[10.3, 20.6]"),
        CELL.replace("tri(4)", "tri(4).T"),
        CELL.replace("first", "?").replace("second", "first").replace("?", "second"),
    ]
    book.cells = [nbformat.v4.new_code_cell(source, outputs=book.cells[0].outputs) for source in sources]
    for count, cell in enumerate(book.cells, start=1):
        cell.execution_count = count
    nbformat.write(book, path)
    shutil.copy(chapters.book_root() / "book/conftest.py", tmp_path)
    report = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "-rA"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    assert "3 failed, 1 passed" in report and "PASSED plots.ipynb::Cell 0" in report
    assert "y limits" in report and "values: moved" in report and "first became second" in report
