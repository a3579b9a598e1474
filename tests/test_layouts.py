"""Channels in other layouts and domains: taps, frequency responses and paths all give the same link."""

import json
import pickle
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from savers import SAVERS

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal

QUIET = pytest.mark.filterwarnings("error:(?!time 0 of the response):fbmc_core.InputWarning")
BANK, RATE = fb.FilterBank(), 7.68e6
H = fb.draw_channel(["EVA", "PedA", "ETU"], 6, 0)
GAINS = complex_normal(0, (16, 2, 4)) * np.sqrt([0.5, 0.3, 0.15, 0.05])
DELAYS = np.array([[-0.7, 0.4, 6.2, 20.5], [0.2, 2.5, 3.1, 14.9]])  # in samples


def sinr(h, subcarrier=37, snr_db=40, bank=BANK, timing="auto"):
    schemes = [kind(timing_offset=timing) for kind in (fb.SingleTap, fb.TwoStage)]
    return np.array([fb.link_powers(s.design(bank, h), h, subcarrier).sinr_db(snr_db) for s in schemes])


def response(frequencies):
    return np.einsum("rup,upf->ruf", GAINS, np.exp(-2j * np.pi * DELAYS[..., None] * frequencies))


def smooth_taps():
    """The same paths through a filter that is flat up to 0.4 of the sample rate."""
    distance = DELAYS[..., None] - np.arange(-40, 70)
    return np.einsum("rup,upl->rul", GAINS, np.sinc(distance) * np.exp(-((distance / 12) ** 2)))


def assert_is_the_smooth_channel(h):
    """Single-tap feels the fraction of a sample by which the reader may move a user, and two-stage does not."""
    single, two_stage = np.abs(sinr(h) - sinr(smooth_taps())).max(axis=1)
    assert single < 0.5 and two_stage < 0.02


@QUIET
@pytest.mark.parametrize("container", SAVERS)
@pytest.mark.parametrize("domain", ["taps", "frequency", "frequency-centred", "guard bins", "used bins", "paths"])
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_every_layout_domain_and_container_gives_the_same_sinr(container, domain, seed):
    rng, bank = np.random.default_rng(seed), fb.FilterBank(64)
    shape = (rng.integers(1, 4), rng.integers(8, 12), rng.integers(2, 4), rng.integers(2, 7))
    h = complex_normal(rng, shape) * np.exp(-np.arange(shape[3]) / 4)
    bins, beside, options = np.fft.fftfreq(size := rng.integers(40, 90), 1 / size), {}, {"domain": domain}
    used = (bins != 0) & (np.abs(bins) < 0.4 * size)
    array, last = np.fft.fft(h, size), "frequency"
    if domain == "taps":
        array, last = h, "taps"
    elif domain == "frequency-centred":
        array = np.fft.fftshift(array, axes=3)
    elif domain == "guard bins":
        array, options = np.where(used, array, rng.choice([0, np.nan])), {"domain": "frequency"}
    elif domain == "used bins":
        array, beside = array[..., used], {"f": 3.5e9 + bins[used] * RATE / size}
        options = {"frequency_variable": "f", "carrier": "3.5GHz"}
    elif domain == "paths":
        order = rng.permutation(shape[3])
        array, last = h[..., order], "paths"
        beside = {"delay": (order + rng.uniform(0, 50, (shape[2], 1))) / RATE}
        options = {"delay_variable": "delay", "delay_axes": "users,paths"}

    names = ["realisations", "antennas", "users", last]
    if rng.random() < 0.5:
        array, names = np.stack([array.real, array.imag]), ["complex", *names]
    order = rng.permutation(len(names))
    axes = ",".join(names[axis] for axis in order if array.shape[axis] > 1)
    array = np.expand_dims(array.transpose(order), rng.integers(len(names) + 1))
    with tempfile.TemporaryDirectory() as folder:
        path, arrays = Path(folder) / container, {"H": array, **beside}
        nested = container.endswith(".mat") and rng.random() < 0.5
        SAVERS[container](path, **({"chan": arrays} if nested else arrays), positions=np.ones((shape[1], 3)))
        read = fb.load_channels(path, axes=axes, **options)

    assert len(read) == len(h)
    for got, original in zip(read, h, strict=True):
        lead = 4 if domain == "paths" else 0
        assert_allclose(sinr(got, 9, 30, bank, lead), sinr(original, 9, 30, bank, 0), atol=0.001)


@pytest.mark.parametrize("bins", [64, 256, 1024])
def test_frequency_response(bins):
    response = np.fft.fft(H, bins)
    assert_allclose(fb.as_channel(response, domain="frequency"), H, atol=1e-12)
    assert_allclose(fb.as_channel(response.astype("complex64"), domain="frequency"), H, atol=1e-6)
    assert_allclose(fb.as_channel(np.fft.fftshift(response, 2), domain="frequency-centred"), H, atol=1e-12)
    early = response * np.exp(2j * np.pi * 4 * np.arange(bins) / bins)  # four taps before time 0
    assert_allclose(fb.as_channel(early, domain="frequency"), H, atol=1e-12)


def test_paths_are_aligned_and_padding_is_ignored():
    a = np.array([[1, 2j, np.nan], [3, 0, 0]]).reshape(2, 1, 1, 1, 3, 1) * np.ones((1, 1, 1, 4, 1, 1))
    tau = np.array([[5e-6, 7.5e-6, -1], [1e-3, 0, -1]]).reshape(2, 1, 3)
    lags = np.arange(-4, 7)
    expected = np.broadcast_to([np.sinc(lags) + 2j * np.sinc(lags - 2.5), 3 * np.sinc(lags)], (4, 2, 11))
    assert_allclose(fb.as_channel(a, delays=tau, sample_rate=1e6), expected, atol=1e-9)
    uplink = fb.as_channel(a.transpose(2, 3, 0, 1, 4, 5), delays=tau.swapaxes(0, 1), sample_rate=1e6)
    assert_allclose(uplink, expected, atol=1e-9)
    with pytest.raises(fb.InputError, match="2 time steps"):
        fb.as_channel(np.tile(a, 2), delays=tau)
    with pytest.raises(fb.InputError, match="user 1 .* all zero"):
        fb.as_channel(a, delays=tau * [[[1]], [[0]]] - [[[0]], [[1]]])


@QUIET
@pytest.mark.parametrize(
    ("bins", "spacing"),
    [("-128:128", "30kHz"), ("-75:0,1:76", "30kHz"), ("-120:120:4", 30e3), ("-50:50", "30 kHz"), ("-1000:1000", 3750)],
)
def test_fractional_delays_on_the_bins_that_are_there(bins, spacing):
    numbers = np.concatenate([np.arange(*map(int, part.split(":"))) for part in bins.split(",")])
    h = fb.as_channel(response(numbers * (3750 if spacing == 3750 else 30e3) / RATE), bins=bins, bin_spacing=spacing)
    assert h.shape[2] < 64
    assert_is_the_smooth_channel(h)


def test_a_spacing_alone_and_a_band_that_is_wider_than_the_bank():
    h = fb.as_channel(response(np.arange(-60, 60) / 256), domain="frequency-centred", bin_spacing="30kHz")
    assert_is_the_smooth_channel(h)
    frequencies = np.linspace(-10e6, 10e6, 801)
    with pytest.warns(fb.InputWarning, match="not centred on 0|only 307 of the 801 bins") as caught:
        h = fb.as_channel(response(frequencies / RATE), frequencies=2.4e9 + frequencies)
    assert len(caught) == 3 and "timing_offset='auto'" in str(caught[2].message)
    assert_is_the_smooth_channel(h)


def test_noise_is_not_channel_and_noisy_guards_are_found(fbmc, tmp_path):
    bins = np.arange(-128, 128)
    noisy = response(bins / 256) * (np.abs(bins) <= 75) * (bins != 0) + 0.03 * complex_normal(1, (16, 2, 256))
    np.save(path := tmp_path / "h.npy", noisy)
    with pytest.warns(fb.InputWarning, match="miss -(29|30) dB"):
        h = fb.load_channel(path, domain="frequency-centred")
    assert h.shape[2] < 50
    assert_allclose(sinr(h, snr_db=20), sinr(smooth_taps(), snr_db=20), atol=0.3)
    with pytest.raises(fb.InputError, match="guard band: the response covers subcarriers 0 to 75 and 181 to 255"):
        sinr(h, 100)


def test_averages_cover_only_the_subcarriers_with_data(fbmc, tmp_path):
    bank, bins = fb.FilterBank(64), np.fft.fftfreq(64, 1 / 64)
    h, rows = H[..., 3:9], np.flatnonzero(np.abs(bins) <= 20)
    np.save(path := tmp_path / "h.npy", np.fft.fft(h, 64) * (np.abs(bins) <= 20))
    equalizer = fb.SingleTap().design(bank, h)
    each = [fb.link_powers(equalizer, h, m) for m in rows]
    expected = 10 * np.log10(sum(p.signal for p in each) / sum(p.interference + p.noise(10) for p in each))

    call = (
        "evaluate",
        path,
        "--domain",
        "frequency",
        "--subcarriers",
        64,
        "--scheme",
        "single-tap",
        "--timing-offset",
        0,
    )
    got = json.loads(fbmc(*call, "--json"))
    assert_allclose(got["sinr_db"], expected, atol=1e-4)
    assert got["subcarriers_averaged"] == 41 and got["fit_error_db"] < -100
    assert "subcarriers 0 to 20 and 44 to 63" in (table := fbmc(*call)) and "The taps fit the response to" in table
    assert "guard band" in fbmc(*call, "--subcarrier", 32, status=2)

    read = pickle.loads(pickle.dumps(fb.load_channel(path, domain="frequency") * 1.0))
    assert_allclose(fb.link_powers(equalizer, read).sinr_db(10), expected, atol=1e-4)
    frame = fb.Frame(bank, read, 0, symbols=8)
    errors = (frame.estimates(equalizer, 10) - frame.sent) ** 2
    assert_allclose(frame.mse(frame.estimates(equalizer, 10)), errors[:, rows].mean(axis=(1, 2)))
    normalised = fb.load_channel(path, domain="frequency", normalize=True)
    assert_allclose(
        np.mean(np.abs(np.fft.fft(normalised, 6400)[..., np.r_[-2000:2001]]) ** 2, axis=(0, 2)), 1, rtol=0.01
    )


@QUIET
def test_few_bins_and_a_path_before_time_zero():
    flat = GAINS[..., :1]
    h = fb.as_channel(flat * np.exp(2j * np.pi * 0.6 * np.arange(-15, 15) / 30), domain="frequency-centred")
    assert_allclose(sinr(h), sinr(flat), atol=0.01)


def test_a_path_between_two_taps_leaves_no_fade_at_the_band_edge():
    flat = GAINS[..., :1]
    h = fb.as_channel(flat * np.exp(-2j * np.pi * np.outer([0.5, 0.2], np.fft.fftfreq(256))), domain="frequency")
    assert_allclose(sinr(h, None)[1], sinr(flat, None)[1], atol=0.1)


def test_a_line_of_sight_beside_guard_bands_stays_flat():
    flat, bins = GAINS[..., :1], np.arange(-75, 75)
    h = fb.as_channel(flat * np.exp(-2j * np.pi * np.outer([3.4, 2.7], bins / 256)), frequencies=bins * 30e3)
    assert_allclose(sinr(h), sinr(flat), atol=0.01)


def test_a_filters_roll_off_is_no_fade():
    frequencies = np.arange(-128, 128) / 256
    edge = np.cos(np.pi / 2 * np.clip((np.abs(frequencies) - 0.3) / 0.1, 0, 1)) ** 2
    h = fb.as_channel(np.round(edge, 12) * response(frequencies), domain="frequency-centred")
    assert_allclose(sinr(h, snr_db=30)[1], sinr(smooth_taps(), snr_db=30)[1], atol=0.3)


def test_slight_noise_adds_neither_taps_nor_delay():
    h = complex_normal(1, (16, 2, 6))
    read = fb.as_channel(fb.add_noise(np.fft.fft(h, 256), 60, 0), domain="frequency")
    assert read.shape == h.shape
    assert_allclose(read, h, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_noise_of_an_antenna_in_a_fade_is_not_taken_for_echoes(seed):
    bins, gains = np.arange(-75, 75), np.r_[0.03, np.ones(15)][:, None, None] * GAINS[:, :1, :2]
    noisy = fb.add_noise(gains @ np.exp(-2j * np.pi * np.outer([0.4, 1.3], bins / 256)), 30, seed)
    assert fb.as_channel(noisy, frequencies=bins * 30e3).shape[2] < 32


@QUIET
def test_frequencies_that_are_counted_as_an_fft_counts_them():
    h = fb.as_channel(np.fft.fft(H, 128), domain="frequency", frequencies=np.arange(128) * RATE / 128)
    assert_allclose(h, H, atol=1e-12)


def test_an_inverse_fft_that_has_wrapped_is_pointed_out():
    with pytest.warns(fb.InputWarning, match="inverse FFT wraps"):
        fb.as_channel(np.fft.ifft(response(np.fft.fftfreq(256))))


def test_square_delays_are_not_guessed():
    gains, delays, axes = GAINS[..., :2], DELAYS[:, :2] / RATE, "antennas,users,paths"
    with pytest.raises(fb.InputError, match="paths,users or users,paths"):
        fb.as_channel(gains, delays=delays.T, axes=axes)
    h = fb.as_channel(gains, delays=delays.T, axes=axes, delay_axes="paths,users")
    assert_allclose(h, fb.as_channel(gains, delays=delays[None], axes=axes))


def test_doubtful_responses_are_pointed_out():
    with pytest.warns(fb.InputWarning) as caught:
        fb.as_channel(response(np.arange(128) / 128), domain="frequency")
    assert "other frequency --domain" in str(caught[0].message)
    with pytest.warns(fb.InputWarning, match="empty bins lie around the carrier"):
        fb.as_channel(
            np.fft.fftshift(np.fft.fft(H[..., :9], 64), 2) * (np.abs(np.arange(-32, 32)) < 24), domain="frequency"
        )
    with pytest.warns(fb.InputWarning) as caught:
        fb.as_channel(response(np.arange(-15, 15) / 30), domain="frequency-centred")
    assert "later echoes fold back" in str(caught[0].message)
    noise = complex_normal(0, (16, 2, 64))
    with pytest.warns(fb.InputWarning, match="no delay stands out"):
        assert_allclose(fb.as_channel(noise, domain="frequency"), np.fft.ifft(noise))
    with pytest.raises(fb.InputError, match="no delay stands out"):
        fb.as_channel(noise, domain="frequency", bin_spacing="30kHz")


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


@pytest.mark.parametrize(
    "kind",
    [fb.SingleTap, fb.SingleTapPDP, fb.MultiTap, fb.TwoStage, fb.HighRate, fb.JointMMSE]
    + [fb.FractionalMultiTap, fb.FrequencySpreading, fb.SingleTapFSE],
)
def test_auto_is_the_mean_delay_with_every_user_counting_the_same(kind):
    h = np.zeros((5, 2, 12), complex)
    h[:, 0, [2, 4]], h[:, 1, 11] = np.exp(1j * np.arange(10).reshape(5, 2) ** 2), 100
    auto, seven = (kind(timing_offset=offset).design(fb.FilterBank(16), h, snr_db=10) for offset in ("auto", 7))
    assert auto.delay == seven.delay and (auto.coefficients == seven.coefficients).all()
    with pytest.raises(fb.InputError, match="whole number or 'auto'"):
        kind(timing_offset="mean")


def test_auto_ignores_the_noise_of_an_estimate():
    h = fb.draw_channel(fb.PAPER_PROFILES, 32, 0)
    delays = [
        fb.SingleTap(timing_offset="auto").design(BANK, one).delay for one in (h, fb.estimate_channel(h, 256, 0, 1))
    ]
    assert delays == [6, 6]
    assert fb.single_tap_ceiling_db(BANK, "ETU", "auto") == fb.single_tap_ceiling_db(BANK, "ETU", 8)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("powers", [(0.7, 0.2, 0.1), (0.1, 0.2, 0.7)])
def test_align_under_fractional_delays_and_noise(noise, powers):
    gains, starts = complex_normal(0, (64, 3, 3)) * np.sqrt(powers), np.array([10.2, 95.8, 41.0])
    h = np.einsum("rup,upl->rul", gains, np.sinc(np.arange(120) - (starts[:, None] + [0, 4.4, 9.3])[..., None]))
    h += noise * complex_normal(1, h.shape)
    aligned = fb.as_channel(h, align=True)
    shifts = [np.flatnonzero(h[0, user] == aligned[0, user, 10])[0] - 10 for user in range(3)]
    assert np.ptp(np.rint(starts) - shifts) == 0 and 0 < starts[0] - shifts[0] < 12
    assert np.sum(np.abs(aligned) ** 2) > 0.95 * np.sum(np.abs(gains) ** 2)
    with pytest.warns(fb.InputWarning, match="--align"):
        fb.as_channel(h)


def sampled(gains, delays):
    """The rule in the manual, for delays in samples that broadcast to the gains."""
    delays = np.broadcast_to(delays, gains.shape)
    delays = delays - delays.min(axis=(0, 2), keepdims=True)
    lags = np.arange(-4, np.ceil(delays.max() + 10 / np.pi) + 1)
    return (gains[..., None] * np.sinc(delays[..., None] - lags)).sum(axis=2)


@QUIET
def test_delays_for_each_path_user_or_antenna():
    each = DELAYS + np.linspace(-0.01, 0.01, 16)[:, None, None]
    for delays in (DELAYS[0], DELAYS, each):
        assert_allclose(fb.as_channel(GAINS, delays=delays / RATE), sampled(GAINS, delays), atol=1e-12)
        turned = fb.as_channel(GAINS.T, delays=delays / 7.68e-3, axes="paths,users,antennas", delay_unit="ns")
        assert_allclose(turned, sampled(GAINS, delays), atol=1e-12)
    padded = np.pad(GAINS, ((0, 0), (0, 0), (0, 1))), np.pad(DELAYS / RATE, ((0, 0), (0, 1)), constant_values=np.nan)
    assert_allclose(fb.as_channel(padded[0], delays=padded[1]), sampled(GAINS, DELAYS), atol=1e-12)
    chosen = fb.as_channel(GAINS, delays=DELAYS / RATE, select="users=1 paths=:3")
    assert_allclose(chosen, sampled(GAINS[:, 1:, :3], DELAYS[1:, :3]), atol=1e-12)
    with pytest.raises(fb.InputError, match="could be antennas,paths or users,paths; say which with --delay-axes"):
        fb.as_channel(GAINS[:2], delays=DELAYS / RATE)


def test_sionnas_passband_gains_need_the_carrier():
    seconds = DELAYS / RATE + 1e-6 + np.arange(16)[:, None, None] * complex_normal(2, (2, 4)).real / 7e9
    baseband = GAINS[:1] * np.exp(-2j * np.pi * 3.5e9 * seconds)
    a, tau = np.broadcast_to(GAINS[:1], GAINS.shape)[None, :, :, None], seconds[None, :, :, None]
    expected = sinr(sampled(baseband, seconds * RATE))
    for gains in (a, np.stack([a.real, a.imag])):
        assert_allclose(sinr(fb.as_channel(gains, delays=tau, carrier="3.5GHz")), expected, atol=0.01)
        with pytest.raises(fb.InputError, match="passband.*--carrier"):
            fb.as_channel(gains, delays=tau)
    with pytest.warns(fb.InputWarning, match="Paths.a, which is passband and needs --carrier"):
        fb.as_channel(GAINS[None, :, :, None], delays=DELAYS[None] / RATE)
    with pytest.warns(fb.InputWarning, match="baseband without --carrier"):
        fb.as_channel(baseband[None, :, :, None, :, None], delays=tau, carrier=3.5e9)


@QUIET
def test_sionnas_batches_time_steps_taps_and_responses(tmp_path):
    steps = np.stack([GAINS, 2 * GAINS, 3 * GAINS], axis=-1)[None, :, :, None]
    np.savez(
        path := tmp_path / "h.npz",
        a=np.stack([steps, 1j * steps]),
        tau=np.stack([DELAYS, DELAYS[::-1]])[:, None] / RATE + 1e-6,
    )
    h = fb.load_channels(path)
    assert len(h) == 6
    assert_allclose(h[1], 2 * sampled(GAINS, DELAYS), atol=1e-12)
    assert_allclose(h[5], 3j * sampled(GAINS, DELAYS[::-1]), atol=1e-12)
    assert (fb.as_channel(H[None, :, :, None, None], domain="taps") == H).all()
    downlink = np.fft.fftshift(np.fft.fft(H, 128), 2).swapaxes(0, 1)[:, None, None, :, None]
    assert_allclose(fb.as_channel(downlink, domain="frequency-centred"), H, atol=1e-12)


def test_axes_and_selections():
    assert (fb.as_channel(H.reshape(2, 3, 1, 3, 47), axes="antennas,antennas,users,taps") == H).all()
    assert (fb.as_channel(H, select="antennas=1:5, users=2,0") == H[1:5, [2, 0]]).all()
    assert (fb.as_channel(H, select="antennas=::2 users=-1 taps=:20") == H[::2, -1:, :20]).all()
    assert (fb.as_channel(np.tile(H, (1, 100, 1)), select="users=0:3") == H).all()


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
    "beside",
    [{"delay": DELAYS / RATE}, {"pathDelays": DELAYS[0]}, {"freq": np.arange(4.0)}, {"path_tau": np.ones((2, 9))}],
)
def test_what_lies_beside_the_array_keeps_it_from_being_taps(tmp_path, beside):
    np.savez(path := tmp_path / "h.npz", H=GAINS, delay_spread=1e-7, **beside)
    for options in ({}, {"variable": "H"}, {"axes": "antennas,users,taps"}):
        with pytest.raises(fb.InputError, match=f"-variable {next(iter(beside))}"):
            fb.load_channel(path, **options)
    assert (fb.load_channel(path, domain="taps") == GAINS).all()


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


@pytest.mark.parametrize(("bins", "spacing"), [(np.arange(-75, 76), 1), (np.arange(-26, 27), 4)])
def test_realisations_at_different_ranges_are_each_fitted_alone(tmp_path, bins, spacing):
    frequencies, late = bins * spacing / 256, np.array([[0, 0], [10, 0], [3, 20], [25, 25]])
    np.save(
        path := tmp_path / "h.npy", response(frequencies) * np.exp(-2j * np.pi * late[:, None, :, None] * frequencies)
    )
    options = {"domain": "frequency-centred", "bin_spacing": 30e3 * spacing}
    with pytest.warns(fb.InputWarning, match="see --align"):
        fb.load_channels(path, **options)
    for h in fb.load_channels(path, align=True, **options):
        assert_allclose(sinr(h)[1], sinr(smooth_taps())[1], atol=0.05)
        assert sinr(h)[0].min() > sinr(smooth_taps())[0].min() - 4  # --align may move a user by a tap


@pytest.mark.parametrize("fault", ["leakage", "comb"])
def test_bins_that_hold_no_channel_are_found_anywhere(fault):
    bins = np.arange(-128, 128)
    values = response(bins / 256) + 1e-3 * complex_normal(0, (16, 2, 256))
    values = values + 10 * (bins == 0) if fault == "leakage" else np.where(bins % 2, 1e-2 * values[::-1], values)
    h = fb.as_channel(values, domain="frequency-centred")
    assert type(h) is np.ndarray
    assert_is_the_smooth_channel(h)


@QUIET
@pytest.mark.parametrize("h", [GAINS[..., :1] * [1, 1], np.array([[[1, 0.9]]]), complex_normal(0, (4, 2, 60))])
def test_exact_responses_with_nulls_or_little_room_are_inverted(h):
    assert_allclose(fb.as_channel(np.fft.fft(h, 8 if h.shape[2] == 2 else 64), domain="frequency"), h, atol=1e-12)


def test_guard_bands_do_not_upset_the_pdp_equalizer():
    bins, losses = np.arange(-75, 76), []
    for seed in range(6):
        gains = complex_normal(seed, GAINS.shape) * np.abs(GAINS).mean(axis=0)
        values = np.einsum("rup,upf->ruf", gains, np.exp(-2j * np.pi * DELAYS[..., None] * bins / 256))
        h = fb.as_channel(values, bins=bins, bin_spacing=30e3)
        single, pdp = (
            fb.link_powers(kind(timing_offset="auto").design(BANK, h), h, 37).sinr_db(30)
            for kind in (fb.SingleTap, fb.SingleTapPDP)
        )
        losses.append(single - pdp)
    assert np.max(losses) < 3 and np.mean(losses) < 0


def test_joined_sets_keep_their_band():
    h = fb.as_channel(response(np.arange(-50, 50) / 256), domain="frequency-centred", bin_spacing=30e3)
    for channels in ([h, h], np.stack([h, h]), np.concatenate([h[None], h[None]])):
        with pytest.raises(fb.InputError, match="guard band"):
            fb.sweep_sinr([fb.SingleTap()], fb.Scenario(channels=channels), subcarrier=120)


def test_delays_that_are_easily_mistaken(tmp_path):
    microseconds = np.array([-1, 0, 0.5, 2])
    assert_allclose(
        fb.as_channel(GAINS, delays=microseconds, delay_unit="us"), sampled(GAINS, 7.68 * microseconds), atol=1e-12
    )
    with pytest.warns(fb.InputWarning, match="all paths fall on one tap"):
        fb.as_channel(GAINS, delays=DELAYS / RATE, delay_unit="ns")

    faint, early = GAINS * [[1e-4, 1, 1, 1], [1] * 4], np.rint(DELAYS) - [[38, 0, 0, 0], [0] * 4]
    with pytest.warns(fb.InputWarning, match="see --align"):
        fb.as_channel(faint, delays=early / RATE)
    without = fb.as_channel(faint * [[0, 1, 1, 1], [1] * 4], delays=early / RATE)
    assert_allclose(sinr(fb.as_channel(faint, delays=early / RATE, align=True)), sinr(without), atol=0.01)

    delays = np.stack([DELAYS, DELAYS[::-1]])[None, :, None]
    np.savez(path := tmp_path / "h.npz", a=np.broadcast_to(GAINS, (2, 2, *GAINS.shape)), tau=delays / RATE)
    h = fb.load_channels(path, axes="realisations,realisations,antennas,users,paths", carrier=0)
    assert_allclose(h[1::2], [sampled(GAINS, DELAYS[::-1])] * 2, atol=1e-12)
