"""Stage 1 across guard bands."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from setups import ACTIVE, LTE, flat_channel
from setups import BANK_32 as BANK

import fbmc_core as fb


def test_every_scheme_stays_within_4_db_of_its_genie_and_stage_1_needs_the_band():
    class Unaware:
        def design(self, bank, h):
            return fb.TwoStage().design(bank, np.array(h))

    schemes = [fb.TwoStage(), fb.HighRate(), fb.FractionalMultiTap(), fb.CPOFDM(46), Unaware()]
    grid = {"antennas": 32, "snr_db": [0, 20, 40], "trials": 2, "symbols": 16}
    genie, real = (fb.sweep_mse(schemes, fb.Scenario(active=LTE, preamble=n), **grid).mse_db for n in (None, 8))
    loss = (real - genie).values
    assert loss[:4].min() > 0 and loss[:4].max() < 4 and loss[4].max() > 10


@pytest.mark.parametrize("length", [None, 96])
def test_stage_1_keeps_its_samples_in_the_band_and_one_subcarrier_matches_all(length):
    known = fb.Frame(BANK, flat_channel(4), 0, active=ACTIVE, preamble=4).known(30)
    spectra = [np.fft.fft(fb.HighRate(length=length).design(BANK, h).coefficients) for h in (known, np.array(known))]
    kept = ACTIVE * (length or 32) // 32
    assert_allclose(spectra[0][..., kept], spectra[1][..., kept], atol=1e-12)
    whole, one = (fb.TwoStage(length=length).design(BANK, known, subcarrier=m).coefficients for m in (None, 9))
    assert_allclose(whole[9], one[0], atol=1e-12)
