"""The filter bank in frequency-spreading form."""

import numpy as np
import pytest

import fbmc_core as fb
from fbmc_core.extensions.spreading_bank import spreading_terms


@pytest.mark.parametrize("overlap", [2, 3, 4, 8])
def test_spreading_keeps_the_terms_that_the_pulse_needs(overlap):
    assert len(spreading_terms(fb.FilterBank(64, overlap))[0]) == 2 * overlap - 1
    bank, wire = fb.FilterBank(64, overlap, "hermite"), np.ones((1, 1, 1))
    sir = fb.link_powers(fb.FrequencySpreading().design(bank, wire), wire, 5).sir_db[0]
    assert sir == pytest.approx(fb.sir_bound_db(bank), abs=0.28)  # an error 30 dB down can move it by 0.28 dB at most
