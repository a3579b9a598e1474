"""Programs that were written against a release keep working, and keep their numbers."""

import json
from pathlib import Path

import pytest
import released
from numpy.testing import assert_allclose

PROMISED = json.loads((Path(__file__).parent / "data/released.json").read_text("utf-8"))


def test_every_name_and_argument_is_still_there():
    today = released.interface()
    for name, arguments in PROMISED["interface"].items():
        positional = [argument for argument in arguments if argument[0] != "*"]
        assert today[name][: len(positional)] == positional, name
        assert {argument.lstrip("*") for argument in arguments} <= {one.lstrip("*") for one in today[name]}, name


@pytest.mark.parametrize("name", released.RESULTS)
def test_seeded_results_stay(name):
    assert_allclose(released.numbers(released.RESULTS[name]()), PROMISED[name], rtol=1e-5)
