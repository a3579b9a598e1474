"""How nbval runs the chapters: longest first, in this interpreter, with pictures, and comparing what figures show."""

import json
import os
from functools import partial

import pytest

from fbmc_core.command.chapters import code_length
from fbmc_core.presentation.figure_data import MIME_TYPE, differences

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    cells = [item for item in items if hasattr(item, "compare_outputs")]
    if cells and not config.option.nbval_kernel_name:
        config.option.nbval_current_env = True
    for cell in cells:
        cell.compare_outputs = partial(compare_with_figures, cell, cell.compare_outputs)
    lengths = {cell.path: code_length(cell.parent.nb) for cell in cells}
    items.sort(key=lambda item: lengths.get(item.path, 0), reverse=True)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    """A chapter's kernel starts here. Other tests in the same process keep their own environment."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FBMC_PROGRESS", "0")  # progress bars come and go with the machine's speed
        patch.delenv("MPLBACKEND", raising=False)
        return (yield)


def compare_with_figures(cell, compare_text, fresh, stored):
    """nbval compares for equality. Figures get a tolerance, so that another BLAS may round otherwise."""
    same_text = compare_text(fresh, stored, (*cell.parent.skip_compare, MIME_TYPE))
    found = list(differences(records(stored), records(fresh), "output"))
    cell.comparison_traceback += found
    return same_text and not found


def records(outputs):
    figures = [output["data"][MIME_TYPE] for output in outputs if MIME_TYPE in output.get("data", {})]
    return {f"figure {index}": json.loads(record) for index, record in enumerate(figures)}
