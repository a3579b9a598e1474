"""Layouts and options that are doubtful, contradictory or without effect."""

import numpy as np
import pytest
from setups import DELAYS, GAINS, RATE, H, response

import fbmc_core as fb


def test_an_inverse_fft_that_has_wrapped_is_pointed_out():
    with pytest.warns(fb.InputWarning, match="inverse FFT wraps"):
        fb.as_channel(np.fft.ifft(response(np.fft.fftfreq(256))))


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (H, {"axes": "antennas,users,frequency"}, "give the order of its bins: --domain"),
        (H, {"axes": "antennas,users,frequency", "domain": "taps"}, "contradicts --domain taps"),
        (H, {"axes": "antennas,users,paths", "domain": "taps"}, "contradicts --domain taps"),
        (H, {"axes": "antennas,users,paths"}, "take delays"),
        (H, {"axes": "antennas,users,taps", "delays": np.ones(47)}, "axis named paths"),
        (H, {"axes": "realisations,antennas,users,taps"}, "each of the 3 axes"),
        (H, {"axes": "antennas,complex,taps"}, "must have length 2"),
        (H[:, :2], {"axes": "antennas,complex,taps"}, "complex already"),
        (H[None, :, None, 0], {"axes": "antennas,users,taps"}, "in several ways"),
        (H, {"axes": "antenas,users,taps"}, "Did you mean 'antennas'"),
        (H, {"select": "users=0:8"}, "does not fit the 3 users"),
        (H, {"select": "users=3"}, "does not fit the 3 users"),
        (H, {"select": "paths=0:2"}, "may name each of"),
        (H, {"select": "0:2"}, "such as users=0:8"),
        (np.tile(H, (1, 100, 1)), {}, "300 users.*--select"),
        (H, {"bins": "0:47"}, "--bin-spacing"),
        (H, {"bins": "0:40", "bin_spacing": 30e3}, "47 bins, but 40"),
        (H, {"frequencies": np.arange(47) * 0.03}, "given in hertz"),
        (GAINS, {"delays": DELAYS[:, :3]}, "do not match the gains"),
        (GAINS, {"delays": np.ones((3, 4)), "delay_axes": "users,paths", "select": "users=0,1"}, "match the gains"),
        (GAINS, {"delays": DELAYS / RATE, "carrier": 28}, "28GHz"),
        (np.stack([H.real, H.imag]), {}, "real and imaginary parts"),
        (H, {"domain": "frequency", "bin_spacing": 30}, "given in hertz"),
        (GAINS, {"delays": DELAYS * 130}, "--delay-unit"),
        (GAINS, {"delays": DELAYS * [1, 1, 1, np.nan]}, "path delays holds nan"),
    ],
)
def test_contradictions_are_refused(array, options, message):
    with pytest.raises(fb.InputError, match=message):
        fb.as_channel(array, **options)


@pytest.mark.parametrize(
    ("array", "options", "unused"),
    [
        (H, {}, {"sample_rate": 30.72e6}),
        (H, {}, {"carrier": 3.5e9}),
        (H, {"domain": "taps"}, {"bin_spacing": 30e3}),
        (np.fft.fft(H, 64), {"domain": "frequency"}, {"sample_rate": 30.72e6}),
        (np.fft.fft(H, 64), {"domain": "frequency"}, {"delay_unit": "ns"}),
        (GAINS, {"delays": DELAYS / RATE}, {"bin_spacing": 30e3}),
    ],
)
def test_an_option_without_effect_says_so(array, options, unused):
    with pytest.warns(fb.InputWarning, match=f"--{next(iter(unused)).replace('_', '-')} has no effect"):
        assert (fb.as_channel(array, **options, **unused) == fb.as_channel(array, **options)).all()


@pytest.mark.parametrize(
    ("array", "hint"),
    [(H.swapaxes(0, 1), "--axes"), (H.T, "--axes"), (np.fft.fft(fb.draw_channel("ETU", 16, 0), 256), "--domain")],
)
def test_wrong_layout_gets_a_hint(array, hint):
    with pytest.warns(fb.InputWarning, match=hint):
        fb.as_channel(array)
