"""The examples in the docstrings run, and print what they say."""

import doctest

import numpy as np
import pytest

import fbmc_core as fb

MAIN = ["FilterBank", "draw_channel", "SingleTap", "HighRate", "TwoStage", "Equalizer", "link_powers"]
MAIN += ["Scenario", "Frame", "sweep_sinr", "sweep_mse"]


@pytest.mark.parametrize("name", [name for name in fb.__all__ if "Example:" in str(getattr(fb, name).__doc__)])
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(getattr(fb, name).__doc__, {"fb": fb, "np": np}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_main_names_have_one():
    assert [name for name in MAIN if ">>>" not in getattr(fb, name).__doc__] == []
