"""Receivers refuse what they were not designed for."""

import numpy as np
import pytest
from setups import BANK_16 as BANK
from setups import RIVALS_BY_NAME as RIVALS
from setups import SMALL_H as H

import fbmc_core as fb


@pytest.mark.parametrize("scheme", RIVALS.values())
def test_misuse_is_refused(scheme):
    with pytest.raises(fb.InputError, match="subcarrier 3 only"):
        scheme().design(BANK, H, subcarrier=3).receive(np.ones((5, 99)), 2)
    with pytest.raises(fb.InputError, match="subcarrier 3 only"):
        fb.link_powers(scheme().design(BANK, H, subcarrier=3), H, 4)
    with pytest.raises(fb.InputError, match="finite"):
        scheme().design(BANK, H).receive(np.full((5, 99), np.nan), 2)
    with pytest.raises(fb.InputError, match="snr_db"):
        scheme(criterion="mmse").design(BANK, H)


def test_a_scheme_is_not_taken_for_its_equalizer():
    frame = fb.Frame(fb.FilterBank(16), fb.draw_channel("flat", 2, 0), 0, symbols=2)
    with pytest.raises(fb.InputError, match="design returns"):
        frame.estimates(fb.TwoStage(), 10)
