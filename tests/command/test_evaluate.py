"""`fbmc evaluate`."""

import io
import json

import numpy as np
import pytest
from numpy import load
from numpy.testing import assert_allclose
from setups import GAINS, SET, H, pooled, sinr
from setups import RIVALS_BY_NAME as RIVALS

import fbmc_core as fb
from fbmc_core.command import evaluate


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


@pytest.mark.parametrize("array", [H.real, H.astype("complex64"), H[:, :1], H[:, 0], np.asfortranarray(H), H[..., 4:5]])
def test_every_scheme_takes_unusual_arrays(fbmc, tmp_path, array):
    np.save(path := tmp_path / "h.npy", array)
    schemes = json.loads(fbmc("evaluate", path, "--subcarrier", 0, "--json"))["schemes"]
    assert len(schemes) == 11 and min(schemes["two-stage"]["sir_db"]) > 40


@pytest.mark.parametrize("case", range(9))
def test_reference_cases(fbmc, data, case):
    expected = json.loads((data / "channel_16x8.json").read_text())[case]
    got = json.loads(fbmc("evaluate", data / "channel_16x8.npy", *expected["args"].split(), "--json"))
    assert all("--timing-offset auto" in line for line in fbmc.stderr.splitlines())
    for key in ("sinr_db", "sir_db"):
        assert_allclose(got[key], expected[key], atol=0.001)


def test_the_readers_own_delay_does_not_count(fbmc, tmp_path):
    flat, call = GAINS[..., :1], ("--scheme", "single-tap", "--subcarrier", 37, "--snr-db", 30)
    np.savez(path := tmp_path / "h.npz", a=flat[None, :, :, None, :, None], tau=np.full((1, 2, 1), 1e-6))
    got = json.loads(fbmc("evaluate", path, *call, "--json"))
    assert got["timing_offset"] == 4 and fbmc.stderr == ""
    assert_allclose(got["sinr_db"], sinr(flat, snr_db=30)[0], atol=1e-6)
    assert "timed to tap 4, the mean delay" in fbmc("evaluate", path, *call)

    np.save(path := tmp_path / "h.npy", np.pad(flat, ((0, 0), (0, 0), (4, 0))))
    late = json.loads(fbmc("evaluate", path, *call, "--json"))
    gain = np.mean(got["sinr_db"]) - np.mean(late["sinr_db"])
    assert late["timing_offset"] == 0 and gain > 10
    assert f"With --timing-offset auto, single-tap would gain about {gain:.0f} dB" in fbmc.stderr
    for quiet in (("--timing-offset", 0), ("--snr-db", -10), ("--scheme", "two-stage")):
        fbmc("evaluate", path, *call, *quiet)
        assert fbmc.stderr == ""


@pytest.mark.parametrize("name", RIVALS)
def test_the_command_passes_its_options(fbmc, data, name):
    options = f"--scheme {name} --subcarriers 64 --taps 3 --decimation 8 --criterion mmse --timing-offset 4 --json"
    got, h = (
        json.loads(fbmc("evaluate", data / "channel_16x8.npy", *options.split())),
        np.load(data / "channel_16x8.npy"),
    )
    scheme = RIVALS[name](*(() if name == "frequency-spreading" else (3, 8)), criterion="mmse", timing_offset=4)
    assert_allclose(got["sinr_db"], fb.link_powers(scheme.design(fb.FilterBank(64), h, snr_db=10), h).sinr_db(10))


def test_a_rivals_limit_does_not_stop_the_table(fbmc, data):
    table = fbmc("evaluate", data / "channel_16x8.npy", "--subcarrier", 3, "--taps", 9, "--decimation", 1)
    assert "two-stage" in table and "fractional" not in table and "fractional-multi-tap is left out" in fbmc.stderr


def test_the_command_pools_at_several_snrs_and_plots(fbmc, tmp_path, folder):
    call = ("--subcarriers", 32, "--scheme", "two-stage", "--criterion", "mmse", "--timing-offset", "auto")
    expected = [pooled(fb.TwoStage(criterion="mmse", timing_offset="auto"), SET, level) for level in (-5, 20)]
    for levels in (("-5,20", "--workers", 2), (-5, 20, "--plot", tmp_path / "a.svg")):
        got = json.loads(fbmc("evaluate", folder, *call, "--json", "--snr-db", *levels))
        assert_allclose(got["sinr_db"], expected)
        assert (got["realisations"], got["snr_db"], got["timing_offset"]) == (11, [-5, 20], 4)
    picture = (tmp_path / "a.svg").read_text("utf-8")
    assert all(text in picture for text in ("γ = -5 dB", "γ = 20 dB", "Delay profile", "Two-stage, 5 taps"))
    table = fbmc("evaluate", *call, "--snr-db", 20, folder)
    assert f"two-stage  {expected[1][0]:.1f}  {expected[1][1]:.1f}" in table and "11 realisations" in table
    assert ".png" in fbmc("evaluate", folder, "--plot", tmp_path / "a.txt", status=2)


def test_evaluate_shows_progress_on_a_terminal_and_each_scheme_as_it_finishes(fbmc, data, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(evaluate, "_PATIENCE", 0)
    monkeypatch.setattr("sys.stdout", terminal := Terminal())
    monkeypatch.setattr("sys.stderr", terminal)
    fbmc("evaluate", data / "channel_16x8.npy")
    shown = terminal.getvalue()
    assert shown.index("single-tap, exact powers") < shown.index("\nsingle-tap  ") < shown.index("joint-mmse, design")


def test_a_wrong_option_stops_all_schemes_before_any_is_printed(fbmc, data):
    assert "alpha" in fbmc("evaluate", data / "channel_16x8.npy", "--alpha", 3, status=2)
