"""The correlation of a linear array."""

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.stats
from numpy.testing import assert_allclose

import fbmc_core as fb


@pytest.mark.parametrize(("angle", "spread", "spacing"), [(30, 10, 0.5), (-70, 2, 0.5), (0, 60, 2.0)])
def test_the_arrays_correlation_is_its_integral(angle, spread, spacing):
    def integral(distance):
        def wave(delta):
            return np.exp(2j * np.pi * spacing * distance * np.sin(np.radians(angle + delta))) * density.pdf(delta)

        return scipy.integrate.quad(wave, -7 * spread, 7 * spread, complex_func=True, limit=500)[0]

    density, array = scipy.stats.norm(0, spread), fb.LinearArray([10, angle], [5, spread], spacing)
    expected = [integral(distance) for distance in range(6)]
    assert_allclose(array.correlation(6, 1), scipy.linalg.toeplitz(expected), atol=1e-7)
    h = fb.draw_channel([fb.Profile(np.ones(20000))] * 2, 6, 0, array=array)[:, 1]
    assert_allclose(h @ h.conj().T, scipy.linalg.toeplitz(expected), atol=0.03)


def test_no_spread_and_a_line_of_sight_give_a_plane_wave():
    for profile, spread in (("EPA", 0), (fb.Profile([1.0], line_of_sight=1.0), 20)):
        h = fb.Scenario(profiles=[profile], array=fb.LinearArray([30], spread)).draw(8, 0)
        assert_allclose(h[1:], 1j * h[:-1], atol=1e-6)
