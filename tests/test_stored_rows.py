"""Rows that a release has stored keep their labels, places and seeded values. New rows come after them."""

import pytest
from numpy.testing import assert_allclose

import fbmc_core as fb
from fbmc_core.command.chapters import code_cells, read_notebook
from fbmc_core.presentation.parameters import figures

SMALL = {"antennas": [12], "trials": 2, "seed": 4, "subcarriers": 64, "sample_rate": 1.92e6}
#: For each figure, a variable and its mean in each row, as version 0.1.0 stored them.
RELEASED = {
    "downlink": ("sinr_db", {"Single-tap": 15.1669, "Two-stage, 5 taps": 32.0301}),
    "many-cells": ("sinr_db", {"Single-tap": 4.5804, "Two-stage, 5 taps": 5.6367}),
    "bit-error-rate": (
        "efficiency",
        {"Single-tap": 4.4248, "Multi-tap, 5 taps": 7.2822, "Two-stage, 5 taps": 8.127, "CP-OFDM": 7.1085},
    ),
    "mobility": ("mse_db", {"Single-tap": -12.3442, "Two-stage": -28.981}),
    "cheap-repairs": (
        "sir_db",
        {
            "Lg = 1M, 5 taps": 45.7728,
            "Lg = 1M, 17 taps": 46.005,
            "Lg = 4M, 5 taps": 58.2755,
            "Lg = 4M, 9 taps": 62.5124,
            "Lg = 4M, 17 taps": 62.6092,
            "M/4, causal": 36.2736,
            "M/4, centred": 39.5459,
            "M/8, causal": 25.316,
            "M/8, centred": 45.0648,
            "whole estimate": 32.2884,
            "cut estimate": 35.3559,
        },
    ),
}


def stored(name, out):
    """Run a chapter's code as far as the cell that saves its results."""
    names = {"__name__": "__main__"}
    for cell in code_cells(read_notebook(figures()[name].path)):
        exec(cell.source, names)
        if "parameters" in cell.metadata.get("tags", []):
            names |= SMALL | {"out": str(out)}
        if "run.save_results(" in cell.source:
            break
    return fb.load_results(out / "results.nc")


@pytest.mark.parametrize("name", RELEASED)
@pytest.mark.runs
def test_released_rows_stay_first_and_unchanged(tmp_path, name):
    results, (variable, rows) = stored(name, tmp_path), RELEASED[name]
    labels = results.scheme.values.tolist()
    assert labels[: len(rows)] == list(rows)
    assert_allclose([results[variable].sel(scheme=label).mean() for label in rows], list(rows.values()), atol=1e-3)
    if name == "cheap-repairs":
        assert results.median_sir_db.dims == results.sir_db.dims
    else:
        assert labels[len(rows) :] == [f"{label}, timing auto" for label in rows if label != "CP-OFDM"]
