"""Groups and links in HDF5 files."""

import h5py
from savers import SAVERS
from setups import H

import fbmc_core as fb


def test_hdf5_groups_and_real_and_imaginary_datasets(tmp_path):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        for number, user in zip((1, 2, 10), H.swapaxes(0, 1), strict=True):
            file[f"ue_{number}/coeff_re"], file[f"ue_{number}/coeff_im"] = user.real, user.imag
        file["ue_1/loop"], file["label"] = file["ue_1"], "text"
    for variable in (None, "ue_*/coeff", "/ue*/coeff"):
        assert (fb.load_channel(path, variable=variable, axes="users,antennas,taps") == H).all()


def test_hdf5_never_leads_to_another_file(fbmc, tmp_path):
    SAVERS["h.h5"](other := tmp_path / "other.h5", H=H)
    H.real.tofile(raw := tmp_path / "raw")
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file["linked"] = h5py.ExternalLink(str(other), "H")
        file.create_dataset("outside", H.shape, "f8", external=[(str(raw), 0, H.size * 8)])
    assert "linked (link), outside (link)" in fbmc("evaluate", path, status=2)
