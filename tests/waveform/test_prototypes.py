"""The prototypes' back-to-back SIR."""

import numpy as np
import pytest

import fbmc_core as fb


# Back-to-back SIR of R. Nissel's MATLAB FBMC class (Nissel, Schwarz and Rupp, IEEE JSAC 2017).
@pytest.mark.parametrize(
    ("overlap", "prototype", "sir_db"),
    [
        (2, "phydyas", 40.77),
        (3, "phydyas", 43.43),
        (4, "phydyas", 65.20),
        (8, "phydyas", 88.31),
        (4, "hermite", 101.83),
    ],
)
def test_bound_agrees_with_nissel_and_with_the_waveform(rng, overlap, prototype, sir_db):
    bank, s = fb.FilterBank(256, overlap, prototype), rng.choice([-1.0, 1.0], size=(256, 10000))
    assert fb.sir_bound_db(bank) == pytest.approx(sir_db, abs=0.006)
    x = bank.modulate(s)
    assert -10 * np.log10(np.mean((bank.demodulate(x, 10000) - s)[:, 16:-16] ** 2)) == pytest.approx(sir_db, abs=0.2)
    assert np.mean(np.abs(x[2048:-2048]) ** 2) == pytest.approx(2, rel=0.02)
