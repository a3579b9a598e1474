"""Every layout, domain and container gives the same channel, alone or in a set."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from savers import SAVERS
from setups import QUIET, RATE, SET, sinr

import fbmc_core as fb
from fbmc_core.channel.noise import complex_normal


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


def test_from_an_axis_files_a_pattern_or_a_folder(tmp_path, folder):
    np.save(path := tmp_path / "set.npy", SET)
    files = [folder / f"draw{index}.npy" for index in range(11)]
    for source in (path, files, folder, f"{folder}/draw*.npy"):
        assert np.array_equal(fb.load_channels(source), SET)
        assert np.array_equal(fb.load_channels(source, select="realisations=2:5 antennas=:8"), SET[2:5, :8])
    assert np.array_equal(fb.load_channel(path, select="realisations=10"), SET[10])
    assert_allclose(np.sum(np.abs(fb.load_channels(path, normalize=True)) ** 2, axis=(1, 3)), 12)
    with pytest.raises(fb.InputError, match="11 time steps or realisations.*load_channels"):
        fb.load_channel(path)
    np.save(files[3], SET[3, :8])
    with pytest.raises(fb.InputError, match="draw3.npy holds taps for 8 antennas and 2 users, but .*draw0"):
        fb.load_channels(folder)
