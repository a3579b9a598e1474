"""Zero forcing, whatever the channel's gain."""

import pytest
from numpy.testing import assert_allclose
from setups import BANK_16 as BANK
from setups import RIVALS, SCHEMES
from setups import SMALL_H as H

import fbmc_core as fb


@pytest.mark.parametrize("scheme", SCHEMES + RIVALS)
def test_zf_sir_ignores_the_gain_and_the_input_is_kept(scheme):
    small = H * 1e-6
    expected = fb.link_powers(scheme().design(BANK, H), H).sir_db
    assert_allclose(fb.link_powers(scheme().design(BANK, small), small).sir_db, expected, atol=1e-6)
    assert (small == H * 1e-6).all()
