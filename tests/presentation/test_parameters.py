"""Parsing the figures' parameters."""

import numpy as np
import pytest

from fbmc_core.presentation.parameters import Parameter


@pytest.mark.parametrize(
    ("kind", "given", "meant"),
    [
        ("list[float]", "[0, 20, 40]", [0.0, 20.0, 40.0]),
        ("list[float]", "-10,1e-5", [-10.0, 1e-5]),
        ("list[float]", "(1 2.5)", [1.0, 2.5]),
        ("list[int]", "64", [64]),
        ("list[int]", 64, [64]),
        ("list[int]", np.array([16, 64]), [16, 64]),
        ("list[str]", "['EVA', TDL-C:300ns]", ["EVA", "TDL-C:300ns"]),
        ("float", "1e-5", 1e-5),
        ("int", "1e3", 1000),
        ("int", "9007199254740993", 2**53 + 1),
        ("bool", "False", False),
    ],
)
def test_values_arrive_as_meant(kind, given, meant):
    assert repr(Parameter("x", kind, None, "").parse(given)) == repr(meant)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ('["a, b.csv", EVA]', ["a, b.csv", "EVA"]),
        ("EVA, 'x,y'", ["EVA", "x,y"]),
        ("o'neil.csv,a b", ["o'neil.csv", "a b"]),
    ],
)
def test_quotes_keep_a_name_whole(given, meant):
    assert Parameter("x", "list[str]", None, "").parse(given) == meant
