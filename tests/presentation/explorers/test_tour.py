"""The tour's explorer: what it draws agrees with what it states."""

import numpy as np
import pytest

from fbmc_core.presentation.explorers import tour


@pytest.mark.parametrize(("antennas", "spacing"), [(16, None), (64, 128), (64, 64)])
def test_the_cloud_of_errors_has_the_size_of_the_stated_sinr(antennas, spacing):
    view = tour.received_symbols(antennas, spacing)
    (received,), (errors,) = view.series
    sent = np.array([received.x - errors.x, received.y - errors.y])
    assert set(sent.round(9).flat) == {-7, -5, -3, -1, 1, 3, 5, 7}
    measured_db = 10 * np.log10(np.mean(sent**2) / np.mean(np.square([errors.x, errors.y])))
    assert measured_db == pytest.approx(view.numbers["SINR"], abs=0.6)
