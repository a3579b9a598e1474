"""How nbval runs the chapters: in this interpreter, with pictures, and comparing what each figure shows."""

import json
import os
from functools import partial

import pytest

from fbmc_core.presentation.figure_data import MIME_TYPE, differences

os.environ["FBMC_PROGRESS"] = "0"  # progress bars come and go with the machine's speed
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("MPLBACKEND", None)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    cells = [item for item in items if hasattr(item, "compare_outputs")]
    if cells and not config.option.nbval_kernel_name:
        config.option.nbval_current_env = True
    for cell in cells:
        cell.compare_outputs = partial(compare_with_figures, cell, cell.compare_outputs)


def compare_with_figures(cell, compare_text, fresh, stored):
    """nbval compares for equality. Figures get a tolerance, so that another BLAS may round otherwise."""
    same_text = compare_text(fresh, stored, (*cell.parent.skip_compare, MIME_TYPE))
    found = list(differences(records(stored), records(fresh), "output"))
    cell.comparison_traceback += found
    return same_text and not found


def records(outputs):
    figures = [output["data"][MIME_TYPE] for output in outputs if MIME_TYPE in output.get("data", {})]
    return {f"figure {index}": json.loads(record) for index, record in enumerate(figures)}
