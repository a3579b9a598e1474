"""The lessons' numbers, against the package's."""

import numpy as np
import pytest

import fbmc_core as fb
from fbmc_core.presentation.explorers import lessons


def test_the_lessons_agree_with_the_package():
    bank = fb.FilterBank()
    assert lessons.lattice(10, 0).numbers["SIR"] == pytest.approx(-20 * np.log10(np.tan(np.radians(10))), abs=0.01)
    channels = fb.draw_channel("ETU", 8 * 16, 1).reshape(8, 16, 1, -1)
    for scheme, options in ((fb.TwoStage(method="method-1"), (128, False)), (fb.TwoStage(), (64, True))):
        exact = fb.sweep_sinr([scheme], fb.Scenario(bank=bank, channels=channels), subcarrier=128).sir_db.item()
        assert lessons.causes(True, True, True, *options).numbers["SIR"] == pytest.approx(exact, abs=0.3)
