"""Stacks of stored arrays, and their limit in size."""

import struct

import h5py
import numpy as np
import scipy.io
from setups import H

import fbmc_core as fb


def test_the_limit_holds_inside_structs_and_stacks(fbmc, tmp_path):
    scipy.io.savemat(path := tmp_path / "h.mat", {"chan": {"H": np.ones((3, 5, 7))}})
    path.write_bytes(path.read_bytes().replace(struct.pack("<3i", 3, 5, 7), struct.pack("<3i", 3000, 5000, 7000)))
    assert "the limit is 67,108,864" in fbmc("evaluate", path, status=2)
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        for number in range(3):
            file.create_dataset(f"run{number}/H", (1024, 32, 1024), "c8")
    assert "the limit is 67,108,864" in fbmc("evaluate", path, "--axes", "realisations,antennas,users,taps", status=2)


def test_cells_and_groups_of_two_dimensions_keep_them(tmp_path):
    cell = np.empty(H.shape[:2], object)
    with h5py.File(groups := tmp_path / "h.h5", "w") as file:
        for antenna, user in np.ndindex(cell.shape):
            cell[antenna, user] = file[f"rx{antenna}/ue{user}/h"] = H[antenna, user]
    scipy.io.savemat(cells := tmp_path / "h.mat", {"H": cell})
    for path in (cells, groups):
        assert (fb.load_channel(path, axes="antennas,users,taps") == H).all()
    assert (fb.load_channel(cells, variable="H{2,3}", axes="taps")[0, 0] == H[1, 2]).all()
