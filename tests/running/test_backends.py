"""Workers change no result, and must match the program that starts them."""

import pytest
import xarray as xr
from setups import SMALL

import fbmc_core as fb
from fbmc_core.running import backends, shipping


def test_workers_do_not_change_a_bit():
    one, two = (fb.sweep_sinr([fb.TwoStage(), fb.JointMMSE()], SMALL, trials=70, workers=n) for n in (1, 2))
    xr.testing.assert_identical(one, two)


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(fb.InputError, match="another version"):
        backends.run_trials(lambda rng: 1.0, 0, range(1), "other")


def test_a_worker_with_another_python_is_refused():
    with pytest.raises(fb.InputError, match="this program 3.9"):
        backends.run_in_worker("3.9", shipping.pack(abs))
