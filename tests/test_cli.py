import json
import subprocess
import sys

import pytest
from numpy import load
from numpy.testing import assert_allclose

import fbmc_core as fb


def test_table_of_all_schemes(fbmc, data):
    lines = fbmc("evaluate", data / "channel_16x8.npy", "--subcarrier", 37).splitlines()
    assert lines[0] == "16 antennas, 8 users, 47 taps; subcarrier 37; SNR 10 dB"
    assert lines[4].split()[:3] == ["single-tap", "18.3", "17.5"] and lines[11].startswith("joint-mmse")


def test_options_reach_the_scheme(fbmc, data):
    options = "--subcarriers 64 --overlap 3 --prototype hermite --snr-db -1e1 --taps 4 --decimation 8 --criterion mmse"
    options += " --length 150 --alpha 2 --timing-offset 4 --window causal --scheme two-stage --json"
    got, h = json.loads(fbmc("evaluate", data / "channel_16x8.npy", *options.split())), load(data / "channel_16x8.npy")
    scheme = fb.TwoStage(4, 8, criterion="mmse", length=150, alpha=2, timing_offset=4, window="causal")
    powers = fb.link_powers(scheme.design(fb.FilterBank(64, 3, "hermite"), h, snr_db=-10), h)
    assert_allclose(got["sinr_db"], powers.sinr_db(-10))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--scheme twostage", "two-stage"),
        ("--subcarriers 255", "254 or 256"),
        ("--subcarriers 32", "47 taps is too long"),
        ("--subcarrier 256", "from 0 to 255"),
        ("--decimation 48", "128, 64, 32"),
        ("--snr-db nan", "finite"),
        ("--taps five", "--taps"),
        ("--scheme high-rate --alpha 3", "from 0 to 2"),
        ("--axes users,antennas,taps", "16 users with 8 antennas"),
        ("--axes antennas,taps", "each of the 3 axes"),
        ("--domain paths", "no variable 'tau'"),
    ],
)
def test_wrong_input_exits_with_one_message(fbmc, data, options, message):
    assert message in fbmc("evaluate", data / "channel_16x8.npy", *options.split(), status=2)


def test_missing_file_and_command(fbmc):
    assert "No such file" in fbmc("evaluate", "nowhere.npy", status=2)
    assert "COMMAND" in fbmc(status=2)


def test_profile_table(fbmc):
    assert fbmc("profile", "ETU").startswith("ETU: 47 taps at 7.68 MHz, first path at tap 4")


def test_import_loads_no_plotting_and_no_jupyter():
    code = "import sys, fbmc_core; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded and not loaded & {"matplotlib", "IPython", "ipywidgets", "nbformat", "papermill", "sphinx"}
